package framing

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

// awkward has look-alikes of both delimiters, CRLF and multi-byte text.
const awkward = "<a>]]>]] ]]]>]>\r\n\n#4\n\n##\n é世🙂\n#</a>]]"

func readAll(in io.Reader, chunked bool, limit int) (messages []string, err error) {
	r := NewReader(in, limit)
	r.Chunked = chunked
	for {
		message, err := r.Read()
		if errors.Is(err, io.EOF) {
			return messages, nil
		} else if err != nil {
			return messages, err
		}
		messages = append(messages, string(message))
	}
}

func expectAtEveryReadBoundary(t *testing.T, wire string, chunked bool) {
	t.Helper()
	readers := []io.Reader{iotest.OneByteReader(strings.NewReader(wire))}
	for at := range len(wire) {
		readers = append(readers, io.MultiReader(strings.NewReader(wire[:at]), strings.NewReader(wire[at:])))
	}
	for i, in := range readers {
		if got, err := readAll(in, chunked, MaxMessage); err != nil || !slices.Equal(got, []string{awkward, "<b/>"}) {
			t.Fatalf("reader %d of %q: got %q, %v", i, wire, got, err)
		}
	}
}

func TestDelimited(t *testing.T) {
	expectAtEveryReadBoundary(t, awkward+"]]>]]>\r\n<b/>]]>]]>\n", false)
}

func TestChunkBoundaryAtEveryOffset(t *testing.T) {
	for at := 1; at < len(awkward); at++ {
		wire := fmt.Sprintf("\n#%d\n%s\n#%d\n%s\n##\n\n#4\n<b/>\n##\n", at, awkward[:at], len(awkward)-at, awkward[at:])
		expectAtEveryReadBoundary(t, wire, true)
	}
}

func TestBadChunks(t *testing.T) {
	for wire, want := range map[string]string{
		"\n##\n": "no chunk", "\n#0\n\n##\n": "chunk header", "\n#01\na\n##\n": "chunk header", "\n#-1\n": "chunk header", "\n#\n": "chunk header",
		"\n#4294967296\n": "chunk header", "<rpc/>]]>]]>\n": "chunk header", "\n#1\nab\n##\n": "longer than", "\n#5\nab": "unexpected EOF", "\n#1\na\n": "unexpected EOF",
	} {
		if _, err := readAll(strings.NewReader(wire), true, MaxMessage); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", wire, err, want)
		}
	}
}

func TestAMessageOverTheLimitCostsOnlyItself(t *testing.T) {
	for _, chunked := range []bool{false, true} {
		r := NewReader(bytes.NewReader(slices.Concat(Frame(bytes.Repeat([]byte("<x>"), 5000), chunked), Frame([]byte("<b/>"), chunked))), 100)
		r.Chunked = chunked
		if head, err := r.Read(); !errors.Is(err, ErrTooLarge) || len(head) != 100 {
			t.Errorf("got %d bytes and %v", len(head), err)
		}
		if next, err := r.Read(); string(next) != "<b/>" {
			t.Errorf("then %q and %v", next, err)
		}
	}
}

func FuzzFraming(f *testing.F) {
	f.Add([]byte(awkward + "]]>]]>"))
	f.Add([]byte("\n#4\n<b/>\n##\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, chunked := range []bool{false, true} {
			whole, wholeErr := readAll(bytes.NewReader(data), chunked, 64)
			slow, slowErr := readAll(iotest.OneByteReader(bytes.NewReader(data)), chunked, 64)
			if !slices.Equal(whole, slow) || (wholeErr == nil) != (slowErr == nil) {
				t.Fatalf("whole: %q, %v; byte by byte: %q, %v", whole, wholeErr, slow, slowErr)
			}
		}
		if got, err := readAll(bytes.NewReader(Frame(data, true)), true, MaxMessage); len(data) > 0 && !slices.Equal(got, []string{string(data)}) {
			t.Fatalf("came back as %q, %v", got, err)
		}
	})
}

func TestARecycledMessageLeavesTheOthersWhole(t *testing.T) {
	for _, chunked := range []bool{false, true} {
		var wire []byte
		var sent, kept [][]byte
		for i := range 20 {
			message := bytes.Repeat([]byte{byte('a' + i)}, minRecycled*(1+i%3))
			sent = append(sent, message)
			if chunked {
				wire = append(wire, frameChunks(message, 4096)...)
			} else {
				wire = append(wire, Frame(message, false)...)
			}
		}
		r := NewReader(bytes.NewReader(wire), MaxMessage)
		for i := range sent {
			message, err := r.Read()
			if err != nil {
				t.Fatal(err)
			}
			if i%2 == 1 {
				kept = append(kept, message)
				continue
			}
			kept = append(kept, bytes.Clone(message))
			Recycle(message)
		}
		for i := range sent {
			if !bytes.Equal(kept[i], sent[i]) {
				t.Errorf("chunked %v: message %d has changed", chunked, i)
			}
		}
	}
}
