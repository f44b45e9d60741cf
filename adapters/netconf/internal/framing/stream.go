package framing

import "io"

// Stream carries messages over a stream of bytes. One Send and one Receive may
// run at a time.
type Stream struct {
	// MaxChunk, if set, bounds the chunks that are sent.
	MaxChunk int

	stream io.ReadWriteCloser
	reader *Reader
}

// NewStream begins with the framing of NETCONF 1.0.
func NewStream(stream io.ReadWriteCloser) *Stream {
	return &Stream{stream: stream, reader: NewReader(stream, MaxMessage)}
}

// UseChunks turns to the framing of NETCONF 1.1. No Send or Receive may be running.
func (s *Stream) UseChunks() { s.reader.Chunked = true }

// Activity is that of what the peer sends.
func (s *Stream) Activity() *Activity { return s.reader.activity }

// Padded says that NUL bytes came before the last message that was received.
func (s *Stream) Padded() bool { return s.reader.Padded }

// Send writes one message.
func (s *Stream) Send(message []byte) error {
	framed := Frame(message, s.reader.Chunked)
	if s.reader.Chunked && s.MaxChunk > 0 {
		framed = frameChunks(message, s.MaxChunk)
	}
	_, err := s.stream.Write(framed)
	return err
}

// Receive reads one message.
func (s *Stream) Receive() ([]byte, error) { return s.reader.Read() }

// Close closes the stream, which ends a Receive.
func (s *Stream) Close() error { return s.stream.Close() }
