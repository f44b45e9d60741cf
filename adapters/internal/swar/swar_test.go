package swar

import (
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestAgreesWithALoop(t *testing.T) {
	near := rapid.SampledFrom([]byte{0, 1, 0x1f, ' ', '!', '"', '#', 'a', 0x7f, 0x80, 0x81, 0x9f, '"' | 0x80, 0xff})
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.SliceOfN(near, Size, 3*Size).Draw(t, "text")
		want := slices.IndexFunc(text[:Size], func(c byte) bool { return c < ' ' || c == '"' })
		marks := Load(text).Below(' ') | Load(text).Equal('"')
		if (marks == 0) != (want < 0) || marks != 0 && marks.First() != want {
			t.Errorf("got the marks %#x, want the first at %d", marks, want)
		}
	})
}

func TestIsASCII(t *testing.T) {
	text := []byte("\x00nineteen of ASCII\x7f")
	if !IsASCII(text) {
		t.Errorf("%q is refused", text)
	}
	for i := range text {
		other := slices.Clone(text)
		other[i] = 0x80
		if IsASCII(other) {
			t.Errorf("%q is accepted", other)
		}
	}
}
