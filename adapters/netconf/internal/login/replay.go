package login

import (
	"bytes"
	"crypto/rand"
	"errors"
	"io"
	"net"
	"sync"
	"sync/atomic"
)

// The library takes the username before the handshake, and a server allows no
// change of it. But only the host key says whose call this is. So the key exchange
// is recorded, and if the guess was wrong, it is broken off before anything has been
// encrypted. A second client, with the right name and the same random bytes, then
// plays the recording and carries on from its end. The server sees one handshake.

// maxRecording is far above what a key exchange takes.
const maxRecording = 256 << 10

var errDiverged = errors.New("the replay of the key exchange differs")

// recorder notes what is read and written, until stop or replay.
type recorder struct {
	net.Conn
	random *randomTape

	stopped       atomic.Bool
	mu            sync.Mutex
	read, written []byte
}

func record(conn net.Conn) *recorder { return &recorder{Conn: conn, random: new(randomTape)} }

func (r *recorder) Read(p []byte) (int, error) {
	n, err := r.Conn.Read(p)
	if r.note(&r.read, p[:n]) > maxRecording {
		return 0, errors.New("the key exchange does not end")
	}
	return n, err
}

func (r *recorder) Write(p []byte) (int, error) {
	r.note(&r.written, p)
	return r.Conn.Write(p)
}

func (r *recorder) note(tape *[]byte, p []byte) (length int) {
	if r.stopped.Load() {
		return 0
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	*tape = append(*tape, p...)
	return len(*tape)
}

// Close leaves the connection open while a replay may follow.
func (r *recorder) Close() error {
	if !r.stopped.Load() {
		return nil
	}
	return r.Conn.Close()
}

func (r *recorder) stop() {
	r.stopped.Store(true)
	r.random.stop(false)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.read, r.written = nil, nil
}

// replay returns the connection and the source of randomness for the second client.
func (r *recorder) replay() (net.Conn, io.Reader) {
	r.random.stop(true)
	r.mu.Lock()
	defer r.mu.Unlock()
	return &player{Conn: r.Conn, toRead: r.read, toWrite: r.written}, r.random
}

// player goes through a recording, and then on to the connection. One goroutine
// may read while another writes.
type player struct {
	net.Conn
	toRead, toWrite []byte
}

func (p *player) Read(b []byte) (int, error) {
	if len(p.toRead) == 0 {
		return p.Conn.Read(b)
	}
	n := copy(b, p.toRead)
	p.toRead = p.toRead[n:]
	return n, nil
}

func (p *player) Write(b []byte) (int, error) {
	if len(p.toWrite) == 0 {
		return p.Conn.Write(b)
	}
	rest, same := bytes.CutPrefix(p.toWrite, b)
	if !same {
		return 0, errDiverged
	}
	p.toWrite = rest
	return len(b), nil
}

// randomTape is crypto/rand, whose bytes up to stop can be had once more.
type randomTape struct {
	mu      sync.Mutex
	stopped bool
	bytes   []byte
}

func (t *randomTape) Read(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.stopped && len(t.bytes) > 0 {
		n := copy(p, t.bytes)
		clear(t.bytes[:n])
		t.bytes = t.bytes[n:]
		return n, nil
	}
	n, err := rand.Read(p)
	if !t.stopped {
		t.bytes = append(t.bytes, p...)
	}
	return n, err
}

func (t *randomTape) stop(rewind bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stopped = true
	if !rewind {
		clear(t.bytes)
		t.bytes = nil
	}
}
