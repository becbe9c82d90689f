package dssrca

import (
	"errors"
	"io"
	"os"
)

const (
	readingsHeader  = "time_s,sensor,type,stamp_s,payload\n"
	headTraceHeader = "time_s,attempts,acked,latency_ms\n"
	uavTraceHeader  = "time_s,east_m,north_m,transmitted,delivered,retransmitted\n"
)

// withCSV opens a CSV file and calls use with it. It appends, so that a restart keeps the earlier rows.
func withCSV(path, header string, use func(io.Writer) error) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return err
	}
	info, err := file.Stat()
	if err == nil && info.Size() == 0 {
		_, err = io.WriteString(file, header)
	}
	if err == nil {
		err = use(file)
	}
	return errors.Join(err, file.Close())
}

// withTrace calls use with the file of --trace, or with a writer that discards its rows if there is none.
func (c *Node) withTrace(header string, use func(io.Writer) error) error {
	if c.trace == "" {
		return use(io.Discard)
	}
	return withCSV(c.trace, header, use)
}
