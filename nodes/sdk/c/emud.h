/* emud.h: the radio of an emud node, for C99 and C++ programs on Linux. SDK protocol version 1.
 *
 * Include it anywhere; there is nothing to link.
 *
 *     emud_node n;
 *     emud_event ev;
 *     if (emud_open(&n) == 0) {
 *         emud_tx tx = {.frame = frame, .size = sizeof frame};
 *         emud_send(&n, &tx);
 *         while (emud_next(&n, &ev))
 *             if (ev.kind == EMUD_RECEIVED) heard++;
 *         emud_metric(&n, "heard", heard);
 *     }
 *     if (emud_close(&n) != 0) fprintf(stderr, "%s\n", n.error);
 *
 * Times are nanoseconds on the node's own clock. Commands are buffered until the program next waits or makes a
 * query. An invalid command ends the events, and leaves the reason in n.error. In structs that you fill in, zero is
 * the default of every field. Use a node from only one thread. Names that end in _ are private.
 */
#ifndef EMUD_H
#define EMUD_H

#include <errno.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define EMUD_PROTOCOL 1
#define EMUD_MAX_FRAME 2047
#define EMUD_US INT64_C(1000)
#define EMUD_MS INT64_C(1000000)
#define EMUD_S INT64_C(1000000000)

typedef int64_t emud_time;
typedef uint32_t emud_id; /* of a timer or an operation; no event has the ID 0 */

enum { EMUD_OFF, EMUD_SLEEP, EMUD_LISTEN };                                        /* modes */
enum { EMUD_CSMA, EMUD_ONE_CCA, EMUD_DIRECT };                                     /* channel access methods */
enum { EMUD_IEEE802154, EMUD_RADIOHEAD, EMUD_RAW };                                /* framings */
enum { EMUD_END, EMUD_RECEIVED, EMUD_SENT, EMUD_EXPIRED, EMUD_HEARD, EMUD_SAMPLED }; /* kinds of events */
enum { EMUD_OK, EMUD_CHANNEL_BUSY, EMUD_NO_ACK, EMUD_QUEUE_FULL, EMUD_TOO_LATE, EMUD_OCCUPIED,
       EMUD_DUTY_LIMITED, EMUD_RADIO_OFF, EMUD_INVALID, EMUD_ABORTED };            /* statuses */
enum { EMUD_NO_RETRIES = -1 };

/* The channel of an operation, as in .channel = EMUD_ON(15). The radio stays on it afterwards. */
typedef struct { int set, number; } emud_channel;
#define EMUD_ON(channel) {1, (channel)}
/* The power of a frame, as in .power = EMUD_DBM(-3). The radio keeps that power afterwards. */
typedef struct { int set; double dbm; } emud_power;
#define EMUD_DBM(dbm) {1, (dbm)}

typedef struct {
    const void *frame; /* without FCS; copied */
    size_t size;
    emud_channel channel;
    emud_power power;
    int access;
    int retries;          /* if not 0, replaces the radio's setting */
    int ignore_ack;       /* end at the frame's last bit, even if it requests an ACK */
    emud_time at;         /* if not 0, the time of the first bit, or with CSMA of the first backoff */
    emud_time until, gap; /* if until is not 0, the frame is repeated until then, or until an ACK */
} emud_tx;

typedef struct {
    emud_time at;     /* 0 means as soon as the radio has woken and retuned */
    emud_time length; /* 0 means one CCA */
    emud_channel channel;
    int one_frame; /* close early when a frame for this node has arrived */
} emud_window;

typedef struct {
    emud_time start, period;
    int checks;                     /* in each period; 0 means 1 */
    emud_time check_for, check_gap; /* a check_for of 0 means one CCA */
    emud_time stay;                 /* how long to listen after a busy check */
    emud_channel channel;
} emud_sampling;

typedef struct {
    int kind, status;
    emud_id id;
    emud_time time;  /* when it happened */
    emud_time start; /* received, sent: the frame's first bit */
    double rssi_dbm; /* of the frame, of the ACK, or a window's peak */
    int lqi, channel;
    int attempts, acked, pending; /* sent */
    int busy, frames;             /* heard, sampled */
    size_t size;                  /* received */
    uint8_t frame[EMUD_MAX_FRAME];
} emud_event;

typedef struct {
    char phy[32]; /* when it changes, each of the next five fields that is left unchanged takes the new PHY's default */
    double bit_rate, bandwidth_hz;
    int preamble, spreading_factor, coding_rate;
    int channel;
    double frequency_hz, power_dbm, cca_threshold_dbm;
    int framing, promiscuous, auto_ack, keep_duplicates;
    uint16_t pan, short_address;
    uint64_t extended_address;
    int min_be, max_be, max_backoffs, retries, queue;
} emud_settings;

typedef struct { emud_time air_time, sync, turnaround, cca, backoff, ack_wait; int max_frame; } emud_timing;
typedef struct { double position[3], velocity[3], heading, pitch, roll; } emud_pose; /* east, north, up; degrees */
typedef struct { char name[128]; int index; uint16_t pan, short_address; uint64_t extended_address; } emud_peer;

typedef struct {
    uint64_t sent, received, too_late;
    emud_time off, sleep, listen, transmit;
    double energy_mj, battery_mah, capacity_mah;
} emud_stats;

#define EMUD_MESSAGE_ (3 + 4096)

typedef struct {
    emud_time now;      /* at the latest event or answer */
    emud_time duration; /* what the clock will read at the end of the run, or 0 if it has no set end */
    int is_virtual, nodes;
    emud_peer self;
    char error[256]; /* why a call failed */

    int fd_, failed_, ended_;
    emud_id last_id_;
    uint64_t random_;
    size_t out_size_, out_start_;         /* bytes in out_, and the offset of its last message */
    size_t in_size_, in_next_, in_field_; /* bytes in in_, and the offsets of the next message and field */
    uint8_t out_[2 * EMUD_MESSAGE_], in_[EMUD_MESSAGE_];
} emud_node;

/* ---- The wire protocol (private) ---- */

enum { EMUD_HELLO_ = 1, EMUD_WAIT_, EMUD_GET_SETTINGS_, EMUD_CONFIGURE_, EMUD_GET_TIMING_, EMUD_GET_STATS_,
       EMUD_GET_POSE_, EMUD_GET_PEER_, EMUD_SET_MODE_ = 0x20, EMUD_SET_CHANNEL_, EMUD_SET_POWER_, EMUD_TIMER_,
       EMUD_SEND_, EMUD_WINDOW_, EMUD_SAMPLE_, EMUD_CANCEL_, EMUD_GO_TO_, EMUD_SET_SPEED_, EMUD_HOVER_,
       EMUD_RESUME_, EMUD_METRIC_, EMUD_ANSWER_ = 0x80, EMUD_ERROR_ = 0x80 };

static inline int emud_fail_(emud_node *n, const char *what, const char *why) {
    if (!n->failed_) snprintf(n->error, sizeof n->error, "%.120s: %.120s", what, why);
    n->failed_ = 1;
    return -1;
}

static inline void emud_write_(emud_node *n) {
    for (size_t done = 0; !n->failed_ && done < n->out_size_;) {
        ssize_t k = send(n->fd_, n->out_ + done, n->out_size_ - done, MSG_NOSIGNAL);
        if (k >= 0) done += (size_t)k;
        else if (errno != EINTR) emud_fail_(n, "write to emud", strerror(errno));
    }
    n->out_size_ = 0;
}

static inline void emud_begin_(emud_node *n, int type) {
    if (n->out_size_ > EMUD_MESSAGE_) emud_write_(n);
    n->out_start_ = n->out_size_;
    memset(n->out_ + n->out_size_, 0, 2);
    n->out_[n->out_size_ + 2] = (uint8_t)type;
    n->out_size_ += 3;
}

/* Appends to the last message, and updates the length in its header. */
static inline void emud_put_bytes_(emud_node *n, const void *bytes, size_t size) {
    size_t body = n->out_size_ - n->out_start_ - 3;
    if (size > EMUD_MESSAGE_ - 3 - body) {
        emud_fail_(n, "a frame or a name", "too long");
    } else if (size > 0) {
        memcpy(n->out_ + n->out_size_, bytes, size);
        n->out_size_ += size;
        n->out_[n->out_start_] = (uint8_t)(body + size);
        n->out_[n->out_start_ + 1] = (uint8_t)((body + size) >> 8);
    }
}

static inline void emud_put_(emud_node *n, int64_t value, size_t size) {
    uint8_t bytes[8];
    for (size_t i = 0; i < size; i++) bytes[i] = (uint8_t)((uint64_t)value >> 8 * i);
    emud_put_bytes_(n, bytes, size);
}

static inline void emud_put_double_(emud_node *n, double value) {
    int64_t bits;
    memcpy(&bits, &value, 8);
    emud_put_(n, bits, 8);
}

/* Reads a field of the current message. Past its end it reads zeros. */
static inline uint64_t emud_get_(emud_node *n, size_t size) {
    uint64_t value = 0;
    for (size_t i = 0; i < size && n->in_field_ < n->in_next_; i++) value |= (uint64_t)n->in_[n->in_field_++] << 8 * i;
    return value;
}

static inline int emud_get_int_(emud_node *n, size_t size) { return (int32_t)emud_get_(n, size); }
static inline emud_time emud_get_time_(emud_node *n) { return (emud_time)emud_get_(n, 8); }

static inline double emud_get_double_(emud_node *n) {
    uint64_t bits = emud_get_(n, 8);
    double value;
    memcpy(&value, &bits, 8);
    return value;
}

static inline size_t emud_get_rest_(emud_node *n, void *to, size_t capacity) {
    size_t size = n->in_next_ - n->in_field_ < capacity ? n->in_next_ - n->in_field_ : capacity;
    memcpy(to, n->in_ + n->in_field_, size);
    return size;
}

static inline void emud_get_text_(emud_node *n, char *to, size_t capacity) { to[emud_get_rest_(n, to, capacity - 1)] = 0; }

static inline void emud_get_peer_(emud_node *n, emud_peer *p) {
    p->extended_address = emud_get_(n, 8);
    p->index = emud_get_int_(n, 4);
    p->pan = (uint16_t)emud_get_(n, 2);
    p->short_address = (uint16_t)emud_get_(n, 2);
    emud_get_text_(n, p->name, sizeof p->name);
}

/* Reads the next message, and returns its type or -1. */
static inline int emud_read_(emud_node *n) {
    memmove(n->in_, n->in_ + n->in_next_, n->in_size_ -= n->in_next_);
    n->in_next_ = n->in_field_ = 0;
    while (!n->failed_) {
        size_t length = n->in_size_ < 3 ? 3 : 3 + (size_t)(n->in_[0] | n->in_[1] << 8);
        if (n->in_size_ >= length) {
            n->in_next_ = length;
            n->in_field_ = 3;
            return n->in_[2];
        }
        ssize_t k = read(n->fd_, n->in_ + n->in_size_, sizeof n->in_ - n->in_size_);
        if (k > 0) n->in_size_ += (size_t)k;
        else if (k == 0 || errno != EINTR) emud_fail_(n, "read from emud", k ? strerror(errno) : "it has closed the connection");
    }
    return -1;
}

/* Sends the buffer, which ends in a request, and reads up to the fields of its answer. */
static inline int emud_ask_(emud_node *n) {
    int request = n->out_[n->out_start_ + 2], type;
    emud_write_(n);
    while ((type = emud_read_(n)) >= 0) {
        if (type == request + EMUD_ANSWER_) {
            n->now = emud_get_time_(n);
            return 0;
        }
        if (type == EMUD_ERROR_) {
            int about = emud_get_int_(n, 1);
            emud_get_text_(n, n->error, sizeof n->error);
            n->failed_ = about != request || (request != EMUD_CONFIGURE_ && request != EMUD_GET_PEER_);
            break;
        }
    }
    n->in_field_ = n->in_next_;
    return -1;
}

static inline emud_id emud_start_(emud_node *n, int type, emud_time at, const emud_channel *channel) {
    if (++n->last_id_ == UINT32_MAX) n->last_id_ = 1;
    emud_begin_(n, type);
    emud_put_(n, n->last_id_, 4);
    emud_put_(n, at, 8);
    if (channel) {
        emud_put_(n, channel->set != 0, 1);
        emud_put_(n, channel->number, 4);
    }
    return n->last_id_;
}

static inline int emud_wait_(emud_node *n, emud_id id, emud_event *ev) {
    if (!n->ended_) {
        emud_begin_(n, EMUD_WAIT_);
        emud_put_(n, id, 4);
        emud_ask_(n);
    } else {
        n->in_field_ = n->in_next_;
    }
    ev->kind = emud_get_int_(n, 1);
    ev->status = emud_get_int_(n, 1);
    ev->id = (emud_id)emud_get_(n, 4);
    ev->time = emud_get_time_(n);
    ev->start = emud_get_time_(n);
    ev->rssi_dbm = emud_get_double_(n);
    ev->channel = emud_get_int_(n, 4);
    int count = emud_get_int_(n, 4);
    ev->attempts = ev->kind == EMUD_SENT ? count : 0;
    ev->frames = count - ev->attempts;
    ev->lqi = emud_get_int_(n, 1);
    ev->acked = emud_get_int_(n, 1);
    ev->pending = emud_get_int_(n, 1);
    ev->busy = emud_get_int_(n, 1);
    ev->size = emud_get_rest_(n, ev->frame, sizeof ev->frame);
    if ((n->ended_ = ev->kind == EMUD_END)) {
        ev->status = EMUD_ABORTED;
        ev->id = UINT32_MAX;
        ev->time = n->now;
    }
    return !n->ended_;
}

static inline emud_id emud_window_(emud_node *n, const emud_window *w, int receive) {
    emud_id id = emud_start_(n, EMUD_WINDOW_, w->at, &w->channel);
    emud_put_(n, w->length, 8);
    emud_put_(n, receive, 1);
    emud_put_(n, w->one_frame != 0, 1);
    return id;
}

/* ---- The node. Unless noted, an int result is 0, or -1 with the reason in n->error. ---- */

/* Connects to the daemon at $EMUD_ATTACH. Call emud_close even if it fails. */
static inline int emud_open(emud_node *n) {
    const char *path = getenv("EMUD_ATTACH");
    struct sockaddr_un to;
    memset(n, 0, sizeof *n);
    memset(&to, 0, sizeof to);
    n->fd_ = -1;
    if (!path || !*path || strlen(path) >= sizeof to.sun_path)
        return emud_fail_(n, "EMUD_ATTACH names no socket", "start this program from a scenario, on a node with `radio: {attach: sdk}`");
    to.sun_family = AF_UNIX;
    memcpy(to.sun_path, path, strlen(path));
    n->fd_ = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (n->fd_ < 0 || connect(n->fd_, (struct sockaddr *)&to, sizeof to) != 0) return emud_fail_(n, path, strerror(errno));
    emud_begin_(n, EMUD_HELLO_);
    emud_put_bytes_(n, "EMUD", 4);
    emud_put_(n, EMUD_PROTOCOL, 2);
    int status = emud_ask_(n);
    n->random_ = emud_get_(n, 8);
    n->duration = emud_get_time_(n);
    n->nodes = emud_get_int_(n, 4);
    n->is_virtual = emud_get_int_(n, 1);
    emud_get_peer_(n, &n->self);
    return status;
}

/* Sends the buffered commands, waits until the daemon has handled them, and updates n->now. */
static inline int emud_flush(emud_node *n) {
    emud_begin_(n, EMUD_GET_TIMING_);
    emud_put_(n, 0, 4);
    return emud_ask_(n);
}

/* Disconnects. Returns -1 after any earlier fatal error. The radio sends its queued frames and is switched off. */
static inline int emud_close(emud_node *n) {
    int status = emud_flush(n);
    if (n->fd_ >= 0) close(n->fd_);
    n->fd_ = -1;
    return status;
}

/* Returns 64 random bits, seeded from the run's seed and the node's name (SplitMix64). */
static inline uint64_t emud_random(emud_node *n) {
    uint64_t x = n->random_ += UINT64_C(0x9e3779b97f4a7c15);
    x = (x ^ x >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    x = (x ^ x >> 27) * UINT64_C(0x94d049bb133111eb);
    return x ^ x >> 31;
}

/* Reports a value to the run's summary. It may be called after the run has ended. */
static inline void emud_metric(emud_node *n, const char *name, double value) {
    emud_begin_(n, EMUD_METRIC_);
    emud_put_double_(n, value);
    emud_put_bytes_(n, name, strlen(name));
}

/* Finds a node by name, or if that is NULL by its index from 0. A failed lookup is not fatal. */
static inline int emud_lookup(emud_node *n, const char *name, int index, emud_peer *peer) {
    emud_begin_(n, EMUD_GET_PEER_);
    emud_put_(n, name ? -1 : index, 4);
    emud_put_bytes_(n, name, name ? strlen(name) : 0);
    int status = emud_ask_(n);
    emud_get_peer_(n, peer);
    return status;
}

/* ---- Events and timers. The three calls that wait return 1, or 0 once the run has ended or the node has failed. ---- */

static inline emud_id emud_at(emud_node *n, emud_time t) { return emud_start_(n, EMUD_TIMER_, t, NULL); }
static inline emud_id emud_after(emud_node *n, emud_time d) { return emud_at(n, d > INT64_MAX - n->now ? INT64_MAX : n->now + d); }

/* Cancels a timer or an operation. Its event is never delivered. */
static inline void emud_cancel(emud_node *n, emud_id id) { emud_begin_(n, EMUD_CANCEL_); emud_put_(n, id, 4); }

/* Waits for the next event. */
static inline int emud_next(emud_node *n, emud_event *ev) { return emud_wait_(n, 0, ev); }

/* Waits for the event of one timer or operation. Other events stay queued, in order, for emud_next. */
static inline int emud_await(emud_node *n, emud_id id, emud_event *ev) { return emud_wait_(n, id ? id : UINT32_MAX, ev); }

/* Waits for a duration. The radio keeps working, and events are queued. */
static inline int emud_pause(emud_node *n, emud_time d) { emud_event ev; return emud_await(n, emud_after(n, d), &ev); }

/* ---- The radio ---- */

static inline void emud_set_mode(emud_node *n, int mode) { emud_begin_(n, EMUD_SET_MODE_); emud_put_(n, mode, 1); }
static inline void emud_set_channel(emud_node *n, int k) { emud_begin_(n, EMUD_SET_CHANNEL_); emud_put_(n, k, 4); }
static inline void emud_set_power(emud_node *n, double dbm) { emud_begin_(n, EMUD_SET_POWER_); emud_put_double_(n, dbm); }

/* Sends a frame. An EMUD_SENT event reports the result. */
static inline emud_id emud_send(emud_node *n, const emud_tx *tx) {
    emud_id id = emud_start_(n, EMUD_SEND_, tx->at, &tx->channel);
    emud_put_(n, tx->until, 8);
    emud_put_(n, tx->gap, 8);
    emud_put_(n, tx->power.set != 0, 1);
    emud_put_double_(n, tx->power.dbm);
    emud_put_(n, tx->retries, 4);
    emud_put_(n, tx->access, 1);
    emud_put_(n, tx->ignore_ack != 0, 1);
    emud_put_bytes_(n, tx->frame, tx->size);
    return id;
}

/* Opens a receive window, which is extended to finish a frame that has begun. EMUD_HEARD reports its end. */
static inline emud_id emud_listen(emud_node *n, const emud_window *w) { return emud_window_(n, w, 1); }

/* Performs a CCA or an energy scan. Its window is never extended. EMUD_HEARD reports the result. */
static inline emud_id emud_sense(emud_node *n, const emud_window *w) { return emud_window_(n, w, 0); }

/* Starts low-power listening, replacing any earlier one. Each period that finds energy gives EMUD_SAMPLED. */
static inline emud_id emud_sample(emud_node *n, const emud_sampling *s) {
    emud_id id = emud_start_(n, EMUD_SAMPLE_, s->start, &s->channel);
    emud_put_(n, s->period, 8);
    emud_put_(n, s->check_for, 8);
    emud_put_(n, s->check_gap, 8);
    emud_put_(n, s->stay, 8);
    emud_put_(n, s->checks, 4);
    return id;
}

#define EMUD_DOUBLES_(s) {&s->bit_rate, &s->bandwidth_hz, &s->frequency_hz, &s->power_dbm, &s->cca_threshold_dbm}
#define EMUD_INTS_(s) {&s->preamble, &s->spreading_factor, &s->coding_rate, &s->channel, &s->min_be, &s->max_be, \
                       &s->max_backoffs, &s->retries, &s->queue}
#define EMUD_BYTES_(s) {&s->framing, &s->promiscuous, &s->auto_ack, &s->keep_duplicates}

static inline int emud_get_settings(emud_node *n, emud_settings *s) {
    double *doubles[] = EMUD_DOUBLES_(s);
    int *ints[] = EMUD_INTS_(s), *bytes[] = EMUD_BYTES_(s);
    emud_begin_(n, EMUD_GET_SETTINGS_);
    int status = emud_ask_(n);
    for (int i = 0; i < 5; i++) *doubles[i] = emud_get_double_(n);
    s->extended_address = emud_get_(n, 8);
    for (int i = 0; i < 9; i++) *ints[i] = emud_get_int_(n, 4);
    s->pan = (uint16_t)emud_get_(n, 2);
    s->short_address = (uint16_t)emud_get_(n, 2);
    for (int i = 0; i < 4; i++) *bytes[i] = emud_get_int_(n, 1);
    emud_get_text_(n, s->phy, sizeof s->phy);
    return status;
}

/* Applies settings that came from emud_get_settings. Unsupported settings fail, but that is not fatal. */
static inline int emud_configure(emud_node *n, const emud_settings *s) {
    const double *doubles[] = EMUD_DOUBLES_(s);
    const int *ints[] = EMUD_INTS_(s), *bytes[] = EMUD_BYTES_(s);
    emud_begin_(n, EMUD_CONFIGURE_);
    for (int i = 0; i < 5; i++) emud_put_double_(n, *doubles[i]);
    emud_put_(n, (int64_t)s->extended_address, 8);
    for (int i = 0; i < 9; i++) emud_put_(n, *ints[i], 4);
    emud_put_(n, s->pan, 2);
    emud_put_(n, s->short_address, 2);
    for (int i = 0; i < 4; i++) emud_put_(n, i == 0 ? *bytes[i] : *bytes[i] != 0, 1);
    emud_put_bytes_(n, s->phy, strlen(s->phy));
    return emud_ask_(n);
}

/* Gets the intervals of the current PHY, and the air time of a frame of size bytes, not counting the FCS. */
static inline int emud_get_timing(emud_node *n, int size, emud_timing *t) {
    emud_time *times[] = {&t->air_time, &t->sync, &t->turnaround, &t->cca, &t->backoff, &t->ack_wait};
    emud_begin_(n, EMUD_GET_TIMING_);
    emud_put_(n, size, 4);
    int status = emud_ask_(n);
    for (int i = 0; i < 6; i++) *times[i] = emud_get_time_(n);
    t->max_frame = emud_get_int_(n, 4);
    return status;
}

/* Gets the radio's totals and the state of the battery. */
static inline int emud_get_stats(emud_node *n, emud_stats *s) {
    uint64_t *counts[] = {&s->sent, &s->received, &s->too_late};
    emud_time *times[] = {&s->off, &s->sleep, &s->listen, &s->transmit};
    double *doubles[] = {&s->energy_mj, &s->battery_mah, &s->capacity_mah};
    emud_begin_(n, EMUD_GET_STATS_);
    int status = emud_ask_(n);
    for (int i = 0; i < 3; i++) *counts[i] = emud_get_(n, 8);
    for (int i = 0; i < 4; i++) *times[i] = emud_get_time_(n);
    for (int i = 0; i < 3; i++) *doubles[i] = emud_get_double_(n);
    return status;
}

/* ---- The vehicle. Speeds are in metres per second; 0 means the route's speed. ---- */

static inline int emud_get_pose(emud_node *n, emud_pose *p) {
    emud_begin_(n, EMUD_GET_POSE_);
    int status = emud_ask_(n);
    for (int i = 0; i < 3; i++) p->position[i] = emud_get_double_(n);
    for (int i = 0; i < 3; i++) p->velocity[i] = emud_get_double_(n);
    p->heading = emud_get_double_(n);
    p->pitch = emud_get_double_(n);
    p->roll = emud_get_double_(n);
    return status;
}

/* Leaves the route, flies to a point and hovers there. */
static inline void emud_go_to(emud_node *n, double east, double north, double up, double speed) {
    const double fields[] = {east, north, up, speed};
    emud_begin_(n, EMUD_GO_TO_);
    for (int i = 0; i < 4; i++) emud_put_double_(n, fields[i]);
}

static inline void emud_set_speed(emud_node *n, double speed) { emud_begin_(n, EMUD_SET_SPEED_); emud_put_double_(n, speed); }
static inline void emud_hover(emud_node *n) { emud_begin_(n, EMUD_HOVER_); }

/* Returns to where the vehicle left the scenario's route, and continues along it. */
static inline void emud_resume(emud_node *n) { emud_begin_(n, EMUD_RESUME_); }

#endif
