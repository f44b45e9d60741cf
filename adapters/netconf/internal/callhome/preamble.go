package callhome

import (
	"bufio"
	"bytes"
	"errors"
	"net"
)

// maxPreamble has room for the largest host key.
const maxPreamble = 16 << 10

// preamble skips the lines before a server's SSH version. Junos outbound-ssh has
// its name and host key there, in lines that are too long for the SSH library. Anybody
// can send those, so they prove nothing, and the name is only for the log.
type preamble struct {
	net.Conn
	// in is nil once it has nothing left.
	in       *bufio.Reader
	skipped  bool
	deviceID string
}

func newPreamble(conn net.Conn) *preamble {
	return &preamble{Conn: conn, in: bufio.NewReaderSize(conn, 512)}
}

func (p *preamble) Read(b []byte) (int, error) {
	if !p.skipped {
		if err := p.skip(); err != nil {
			return 0, err
		}
		p.skipped = true
	}
	if p.in != nil && p.in.Buffered() > 0 {
		return p.in.Read(b)
	}
	p.in = nil
	return p.Conn.Read(b)
}

func (p *preamble) skip() error {
	const version = "SSH-"
	var line []byte
	for range maxPreamble {
		if len(line) == 0 {
			next, err := p.in.Peek(len(version))
			if err != nil || string(next) == version {
				return err
			}
		}
		b, err := p.in.ReadByte()
		if err != nil {
			return err
		}
		if b != '\n' && b != 0 {
			line = append(line, b)
			continue
		}
		if id, ok := bytes.CutPrefix(line, []byte("DEVICE-ID:")); ok {
			p.deviceID = string(bytes.TrimSpace(id[:min(len(id), 100)]))
		}
		line = line[:0]
	}
	return errors.New("the caller does not speak SSH")
}
