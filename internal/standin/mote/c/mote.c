/*
 * A stand-in for a Contiki-NG mote built with TARGET=cooja. It has the same variables and entry points, and like
 * release 5.0 it runs on a stack of its own. It prints "mote ID booted", and takes commands on its serial port:
 *
 *   echo TEXT      prints TEXT
 *   send ID TEXT   sends TEXT to a mote, or to all if ID is 0. The receiver prints "received TEXT from ID". The sender
 *                  of a unicast prints "acked after N us" or "no ack". On a busy channel it prints "channel busy".
 *   every MS       broadcasts "beacon" with that period
 *   slots US       listens in slots of that length, by the rtimer, and broadcasts "slot" in one of ten at random
 *   alarm US       prints "alarm at N us" when the rtimer fires, after that time
 *   time           prints "time N us"
 *   random         prints "random N"
 *   signal         prints "signal N dBm, last frame N dBm at N us"
 *   channel N      changes the channel
 *   pan N          changes the PAN, which is 0xabcd at boot. Frames for another PAN are dropped.
 *   radio N        switches the radio off (0) or on (1)
 *   store TEXT     writes TEXT to the EEPROM
 *   load           prints "stored TEXT"
 *   flood          fills the output buffer
 *   crash, abort, exit N, hang
 *
 * It prints "button down" and "button up". It answers a SLIP packet with the same packet.
 *
 * With -DEVERY_MS=N it sends beacons from its boot. With -DSTDERR, echo prints to standard error. With
 * -DKEEPS_R12 it leaves a value in that register from one tick to the next, as releases before 5.0 do.
 */
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

#ifndef EVERY_MS
#define EVERY_MS 0
#endif

#ifdef KEEPS_R12
register long kept __asm__("r12");
#else
static long kept;
#endif

int simMoteID, simRandomSeed;
char simMoteIDChanged;
uint64_t simCurrentTime, simRtimerCurrentTicks, simRtimerNextExpirationTime, simEtimerNextExpirationTime;
int simRtimerPending, simEtimerPending, simProcessRunValue;
char simRadioHWOn = 1, simReceiving;
int simRadioChannel = 26, simOutSize, simInSize;
unsigned char simOutDataBuffer[125], simInDataBuffer[125];
uint64_t simLastPacketTimestamp;
int simSignalStrength = -110, simLastSignalStrength = -110, simLQI, simLastLQI;
char simLoggedData[8192], simLoggedFlag;
int simLoggedLength;
char simSerialReceivingData[2048], simSerialReceivingFlag;
int simSerialReceivingLength;
char simButtonIsDown, simButtonChanged;
char simEEPROMData[1024];

/* Contiki-NG has these too. */
int csma_driver;
static uint16_t mac_pan_id = 0xabcd;

enum { HEADER_BYTES = 9, ACK_BYTES = 3, TYPE_DATA = 1, TYPE_ACK = 2, ACK_REQUEST = 0x20, SLIP_END = 0xc0 };
enum { CCA_DBM = -95, ACK_WAIT_US = 2000, LISTEN_US = 2200 };

static ucontext_t simulator, thread;
static char stack[32768];
static uint64_t period_ms, slot_us;
static unsigned char sequence;
static int constructed;

/* These need relocations, and a constructor needs to be called. */
static const char *const button_states[] = {"up", "down"};
__attribute__((constructor)) static void construct(void) { constructed = 1; }

static void put(const void *bytes, size_t size) {
  if (simLoggedLength + size <= sizeof simLoggedData) {
    memcpy(simLoggedData + simLoggedLength, bytes, size);
    simLoggedLength += size;
    simLoggedFlag = 1;
  }
}

static void say(const char *format, ...) {
  static char line[2100];
  va_list arguments;
  va_start(arguments, format);
  int size = vsnprintf(line, sizeof line - 1, format, arguments);
  va_end(arguments);
  line[size] = '\n';
  put(line, size + 1);
}

static void yield(int busy) {
  simProcessRunValue = busy;
  swapcontext(&thread, &simulator);
}

static void transmit(const unsigned char *frame, int size) {
  memcpy(simOutDataBuffer, frame, size);
  simOutSize = size;
  while (simOutSize > 0) {
    yield(0);
  }
}

static int has_frame(void) { return !simReceiving && simInSize > 0; }

static void await_ack(void) {
  uint64_t sent = simRtimerCurrentTicks;
  while (!has_frame() && (simReceiving || simRtimerCurrentTicks < sent + ACK_WAIT_US)) {
    yield(1);
  }
  if (has_frame() && simInDataBuffer[0] == TYPE_ACK && simInDataBuffer[2] == sequence) {
    simInSize = 0;
    say("acked after %d us", (int)(simLastPacketTimestamp - sent));
  } else {
    say("no ack");
  }
}

static void send_text(int to, const char *text) {
  int address = to ? to : 0xffff, size = strnlen(text, 125 - HEADER_BYTES);
  unsigned char frame[125] = {
      0x40 | TYPE_DATA | (to ? ACK_REQUEST : 0), 0x88, ++sequence, mac_pan_id, mac_pan_id >> 8,
      address, address >> 8, simMoteID, simMoteID >> 8};
  memcpy(frame + HEADER_BYTES, text, size);
  if (simSignalStrength > CCA_DBM) {
    say("channel busy");
    return;
  }
  transmit(frame, HEADER_BYTES + size);
  if (to) {
    await_ack();
  }
}

static void receive(void) {
  const unsigned char *frame = simInDataBuffer;
  int size = simInSize, to = frame[5] | frame[6] << 8;
  simInSize = 0;
  if (size < HEADER_BYTES || (frame[0] & 7) != TYPE_DATA || (to != simMoteID && to != 0xffff)) {
    return;
  }
  if ((frame[3] | frame[4] << 8) != mac_pan_id) {
    return;
  }
  say("received %.*s from %d", size - HEADER_BYTES, frame + HEADER_BYTES, frame[7] | frame[8] << 8);
  if (frame[0] & ACK_REQUEST) {
    unsigned char ack[ACK_BYTES] = {TYPE_ACK, 0, frame[2]};
    yield(1); /* the turnaround takes one tick */
    transmit(ack, ACK_BYTES);
  }
}

static void set_rtimer(uint64_t us) {
  simRtimerNextExpirationTime = us;
  simRtimerPending = 1;
}

static void set_period(uint64_t ms) {
  period_ms = ms;
  simEtimerPending = ms > 0;
  simEtimerNextExpirationTime = simCurrentTime + ms;
}

/* A slot begins with the radio off. After a short random time the mote sends, or listens in a loop. */
static void run_slot(void) {
  uint64_t start = simRtimerCurrentTicks;
  set_rtimer(start + 1 + rand() % 500);
  while (simRtimerCurrentTicks != simRtimerNextExpirationTime) {
    yield(0);
  }
  simRtimerPending = 0;
  simRadioHWOn = 1;
  if (rand() % 10 == 0) {
    send_text(0, "slot");
  } else {
    while (!has_frame() && (simReceiving || simRtimerCurrentTicks < start + LISTEN_US)) {
      yield(1);
    }
    if (has_frame()) {
      receive();
    }
  }
  simRadioHWOn = 0;
  set_rtimer(start + slot_us);
}

void crash_here(void) { *(volatile int *)8 = 1; }

void hang_here(void) {
  for (;;) {
  }
}

static void run_command(char *line) {
  char *text = line + strcspn(line, " "), *rest;
  if (*text) {
    *text++ = 0;
  }
  long number = strtol(text, &rest, 10);
  if (!strcmp(line, "echo")) {
#ifdef STDERR
    fprintf(stderr, "%s\n", text);
#else
    say("%s", text);
#endif
  } else if (!strcmp(line, "send")) {
    send_text(number, rest + (*rest == ' '));
  } else if (!strcmp(line, "every")) {
    set_period(number);
  } else if (!strcmp(line, "slots") || !strcmp(line, "alarm")) {
    slot_us = line[0] == 's' ? number : 0;
    set_rtimer(simRtimerCurrentTicks + number);
  } else if (!strcmp(line, "time")) {
    say("time %llu us", (unsigned long long)simRtimerCurrentTicks);
  } else if (!strcmp(line, "random")) {
    say("random %d", rand());
  } else if (!strcmp(line, "signal")) {
    say("signal %d dBm, last frame %d dBm at %llu us", simSignalStrength, simLastSignalStrength, (unsigned long long)simLastPacketTimestamp);
  } else if (!strcmp(line, "channel")) {
    simRadioChannel = number;
  } else if (!strcmp(line, "pan")) {
    mac_pan_id = number;
  } else if (!strcmp(line, "radio")) {
    simRadioHWOn = number;
  } else if (!strcmp(line, "store")) {
    strncpy(simEEPROMData, text, sizeof simEEPROMData - 1);
  } else if (!strcmp(line, "load")) {
    say("stored %s", simEEPROMData);
  } else if (!strcmp(line, "flood")) {
    for (int i = 0; i < 1000; i++) {
      say("line %d of a flood", i);
    }
  } else if (!strcmp(line, "crash")) {
    say("about to crash");
    crash_here();
  } else if (!strcmp(line, "abort")) {
    abort();
  } else if (!strcmp(line, "exit")) {
    exit(number);
  } else if (!strcmp(line, "hang")) {
    hang_here();
  } else {
    say("unknown command %s", line);
  }
}

static void read_serial(void) {
  static char line[sizeof simSerialReceivingData + 1];
  int size = simSerialReceivingLength;
  memcpy(line, simSerialReceivingData, size);
  line[size] = 0;
  simSerialReceivingFlag = simSerialReceivingLength = 0;
  if ((unsigned char)line[size - 1] != SLIP_END) {
    run_command(line);
    return;
  }
  if ((unsigned char)line[0] != SLIP_END) {
    put(line + size - 1, 1);
  }
  put(line, size);
}

static void run(void) {
  yield(1);
  say(constructed ? "mote %d booted" : "mote %d was not constructed", simMoteID);
  set_period(EVERY_MS);
  for (;; yield(0)) {
    if (simRtimerPending && simRtimerCurrentTicks == simRtimerNextExpirationTime) {
      simRtimerPending = 0;
      if (slot_us) {
        run_slot();
      } else {
        say("alarm at %llu us", (unsigned long long)simRtimerCurrentTicks);
      }
    }
    if (has_frame()) {
      receive();
    }
    if (simButtonChanged) {
      simButtonChanged = 0;
      say("button %s", button_states[simButtonIsDown != 0]);
    }
    if (simSerialReceivingFlag) {
      read_serial();
    }
    if (simEtimerPending && simCurrentTime >= simEtimerNextExpirationTime) {
      simEtimerNextExpirationTime += period_ms;
      send_text(0, "beacon");
    }
  }
}

int cooja_init(void) {
  getcontext(&thread);
  thread.uc_stack.ss_sp = stack;
  thread.uc_stack.ss_size = sizeof stack;
  makecontext(&thread, run, 0);
  return 0;
}

void cooja_tick(void) {
  if (simMoteIDChanged) {
    simMoteIDChanged = 0;
    srand(simRandomSeed);
  } else if (kept != simMoteID) {
    say("lost a register");
  }
  swapcontext(&simulator, &thread);
  kept = simMoteID;
}
