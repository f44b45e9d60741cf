package ncssh

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"sync"
	"time"
)

const (
	endOfMessage = "]]>]]>"
	maxMessage   = 16 << 20
	// chunkSize is small so that ordinary replies make a client join chunks.
	chunkSize = 4096
)

var (
	chunkHeader = regexp.MustCompile(`^#([1-9]\d{0,9})\n$`)
	errFraming  = errors.New("bad framing")
)

// Conn is one netconf subsystem. One goroutine may read while another writes.
type Conn struct {
	// Closed is closed once the channel or its connection has gone.
	Closed <-chan struct{}
	// Chunked selects base:1.1 framing. Set it between the hellos and the first RPC.
	Chunked bool
	// LargestChunk is the size of the largest chunk that has been read.
	LargestChunk int64

	conn    io.Closer
	channel io.ReadWriteCloser
	in      *bufio.Reader
}

// Close ends the channel in good order.
func (c *Conn) Close() { c.channel.Close() }

// Cut closes the TCP connection without a word, and does not block.
func (c *Conn) Cut() { c.conn.Close() }

// Read returns the next message.
func (c *Conn) Read() ([]byte, error) {
	if c.Chunked {
		return c.readChunks()
	}
	var message []byte
	for len(message) < maxMessage {
		b, err := c.in.ReadByte()
		if err != nil {
			return nil, err
		}
		message = append(message, b)
		if body, ok := bytes.CutSuffix(message, []byte(endOfMessage)); ok {
			return body, nil
		}
	}
	return nil, errFraming
}

func (c *Conn) readChunks() ([]byte, error) {
	var message bytes.Buffer
	for {
		if b, err := c.in.ReadByte(); err != nil || b != '\n' {
			return nil, errors.Join(errFraming, err)
		}
		line, err := c.in.ReadSlice('\n')
		if err != nil {
			return nil, err
		}
		if string(line) == "##\n" && message.Len() > 0 {
			return message.Bytes(), nil
		}
		m := chunkHeader.FindSubmatch(line)
		if m == nil {
			return nil, errFraming
		}
		size, err := strconv.ParseInt(string(m[1]), 10, 64)
		if err != nil || size > int64(maxMessage-message.Len()) {
			return nil, errFraming
		}
		c.LargestChunk = max(c.LargestChunk, size)
		if _, err := io.CopyN(&message, c.in, size); err != nil {
			return nil, err
		}
	}
}

// Write sends one message.
func (c *Conn) Write(message []byte) error { return c.WriteSlowly(message, 0) }

// framings spares the garbage collector when thousands of routers run in one process.
var framings = sync.Pool{New: func() any { return new(bytes.Buffer) }}

// WriteSlowly sends one message in ten pieces with a pause after each, unless that is zero.
func (c *Conn) WriteSlowly(message []byte, pause time.Duration) error {
	buffer := framings.Get().(*bytes.Buffer)
	defer framings.Put(buffer)
	buffer.Reset()
	if c.Chunked {
		for chunk := range slices.Chunk(message, chunkSize) {
			fmt.Fprintf(buffer, "\n#%d\n", len(chunk))
			buffer.Write(chunk)
		}
		buffer.WriteString("\n##\n")
	} else {
		buffer.Write(message)
		buffer.WriteString(endOfMessage)
	}
	framed := buffer.Bytes()
	size := len(framed)
	if pause > 0 {
		size = size/10 + 1
	}
	for piece := range slices.Chunk(framed, size) {
		if _, err := c.channel.Write(piece); err != nil {
			return err
		}
		time.Sleep(pause)
	}
	return nil
}
