// Package framing cuts a byte stream into NETCONF messages, by the two
// mechanisms of RFC 6242.
package framing

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
)

const (
	// MaxMessage is the size of the largest message that is read.
	MaxMessage = 64 << 20
	// headSize is enough of a message to tell whom it was for.
	headSize  = 4096
	delimiter = "]]>]]>"
	// maxGuess bounds the memory that is set aside before data has come.
	maxGuess = 1 << 20
)

// ErrTooLarge comes with the beginning of a message whose rest was skipped.
// The next message can still be read.
var ErrTooLarge = errors.New("the device sent a message larger than the limit")

// ErrInvalid means that the next message cannot be found.
var ErrInvalid = errors.New("invalid framing")

// Reader keeps nothing between messages but a small buffer.
type Reader struct {
	// Chunked selects the framing of NETCONF 1.1.
	Chunked bool
	// Padded says that NUL bytes came before the last message.
	Padded bool

	activity *Activity
	in       *bufio.Reader
	limit    int
	// long is the size of the last message of several chunks. The next tends to repeat it.
	long int
}

// NewReader reads messages of up to limit bytes.
func NewReader(in io.Reader, limit int) *Reader {
	activity := &Activity{in: in}
	return &Reader{activity: activity, in: bufio.NewReader(activity), limit: limit}
}

// Read returns the next message, which the caller may keep. The error is
// io.EOF only between messages.
func (r *Reader) Read() ([]byte, error) {
	if err := r.skipSpace(); err != nil {
		return nil, err
	}
	r.activity.begin()
	defer r.activity.end()
	read := r.delimited
	if r.Chunked || r.atChunk() {
		read = r.chunks
	}
	message, over, err := read()
	switch {
	case errors.Is(err, io.EOF):
		return nil, io.ErrUnexpectedEOF
	case err != nil:
		return nil, err
	case over:
		return bytes.Clone(message[:min(r.limit, headSize)]), fmt.Errorf("%w of %d bytes", ErrTooLarge, r.limit)
	}
	return message, nil
}

// skipSpace passes the line ends and padding that servers put between messages,
// and with them the line end that opens a chunk header.
func (r *Reader) skipSpace() error {
	r.Padded = false
	for {
		c, err := r.in.ReadByte()
		switch {
		case err != nil:
			return err
		case c == 0:
			r.Padded = true
		case c != '\n' && c != '\r' && c != ' ' && c != '\t':
			return r.in.UnreadByte()
		}
	}
}

var chunkHeader = regexp.MustCompile(`^#[1-9]\d*\n`)

// atChunk finds a chunk where none is due. A server that has read our hello may
// send its own in the new framing.
func (r *Reader) atChunk() bool {
	if first, _ := r.in.Peek(1); first[0] != '#' {
		return false
	}
	head, _ := r.in.Peek(len("#4294967295\n"))
	return chunkHeader.Match(head)
}

func (r *Reader) delimited() (message []byte, over bool, err error) {
	for {
		piece, err := r.in.ReadSlice('>')
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return nil, false, err
		}
		message = append(grow(message, len(piece)), piece...)
		if body, ok := bytes.CutSuffix(message, []byte(delimiter)); ok {
			return body, over || len(body) > r.limit, nil
		}
		if len(message) > r.limit+len(delimiter) {
			// The tail may be the start of the delimiter.
			message, over = append(message[:r.limit], message[len(message)-len(delimiter):]...), true
		}
	}
}

func (r *Reader) chunks() (message []byte, over bool, err error) {
	for n := 0; ; n++ {
		size, err := r.chunkSize()
		switch {
		case err != nil:
			return nil, false, err
		case size == 0 && len(message) == 0:
			return nil, false, fmt.Errorf("%w: a message has no chunk", ErrInvalid)
		case size == 0 && n > 1:
			r.long = min(len(message), maxGuess)
			fallthrough
		case size == 0:
			return message, over, nil
		case n == 1:
			message = grow(message, max(r.long-len(message), 0))
		}
		keep := min(size, int64(r.limit-len(message)))
		message, err = r.appendBytes(message, int(keep))
		if err != nil {
			return nil, false, err
		}
		if keep < size {
			over = true
			if _, err := io.CopyN(io.Discard, r.in, size-keep); err != nil {
				return nil, false, err
			}
		}
		if c, err := r.in.ReadByte(); err != nil {
			return nil, false, err
		} else if c != '\n' {
			return nil, false, fmt.Errorf("%w: a chunk is longer than its header says", ErrInvalid)
		}
	}
}

// appendBytes grows with what arrives, and not with what a header promises.
func (r *Reader) appendBytes(message []byte, n int) ([]byte, error) {
	for ; n > 0; n -= maxGuess {
		from, size := len(message), min(n, maxGuess)
		message = grow(message, size)[:from+size]
		if _, err := io.ReadFull(r.in, message[from:]); err != nil {
			return nil, err
		}
	}
	return message, nil
}

// chunkSize returns 0 at the end of a message.
func (r *Reader) chunkSize() (int64, error) {
	// A message in the old framing may never bring the line end.
	if first, err := r.in.Peek(1); err == nil && first[0] != '#' {
		head, _ := r.in.Peek(min(r.in.Buffered(), 24))
		return 0, fmt.Errorf("%w: %q is not a chunk header", ErrInvalid, head)
	}
	line, err := r.in.ReadSlice('\n')
	if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
		return 0, err
	}
	if string(line) == "##\n" {
		return 0, nil
	}
	digits, ok := bytes.CutPrefix(line[:len(line)-1], []byte("#"))
	size, err := strconv.ParseUint(string(digits), 10, 32)
	if !ok || err != nil || digits[0] == '0' {
		return 0, fmt.Errorf("%w: %q is not a chunk header with a size from 1 to %d", ErrInvalid, line[:min(len(line), 24)], uint32(math.MaxUint32))
	}
	return int64(size), nil
}

// Frame returns a message as it goes on the wire.
func Frame(message []byte, chunked bool) []byte {
	if chunked {
		return frameChunks(message, max(len(message), 1))
	}
	return slices.Concat(message, []byte(delimiter))
}

func frameChunks(message []byte, size int) (framed []byte) {
	for chunk := range slices.Chunk(message, size) {
		framed = fmt.Appendf(framed, "\n#%d\n%s", len(chunk), chunk)
	}
	return append(framed, "\n##\n"...)
}
