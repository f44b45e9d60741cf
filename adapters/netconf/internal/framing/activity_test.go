package framing

import (
	"io"
	"testing"
	"testing/synctest"
	"time"
)

func TestSilence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		in, out := io.Pipe()
		defer out.Close()
		r := NewReader(in, MaxMessage)
		go func() {
			for err := error(nil); err == nil; {
				_, err = r.Read()
			}
		}()
		silence := r.activity.Silence()
		for _, step := range []struct {
			piece string
			// want is the silence 2 s after the piece.
			want time.Duration
		}{{"\n", 2}, {"<a>", 2}, {"slow", 2}, {"</a>]]>]]>", 4}, {"<b/>]]>]]>", 6}} {
			if _, err := io.WriteString(out, step.piece); err != nil {
				t.Fatal(err)
			}
			time.Sleep(2 * time.Second)
			if got := silence(); got != step.want*time.Second {
				t.Errorf("after %q: %v, want %d s", step.piece, got, step.want)
			}
		}
	})
}

func TestPaddingAndAnEarlyChunk(t *testing.T) {
	expectAtEveryReadBoundary(t, "\x00"+string(Frame([]byte(awkward), true))+"\x00\x00<b/>]]>]]>\x00", false)
}
