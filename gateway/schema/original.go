package schema

import (
	"bytes"
	"compress/flate"
	"crypto/sha256"
	"fmt"
	"io"
	"os"

	"github.com/yangbridge/yangbridge/gateway/schema/internal/yangtext"
)

// newKeptSource is newSource for a text that no file holds. The whole text is
// seldom needed, and so is kept compressed.
func newKeptSource(decoded string) *source {
	src := newSource(decoded)
	var packed bytes.Buffer
	// The level is valid, and a Buffer takes every write.
	w, _ := flate.NewWriter(&packed, flate.BestSpeed)
	_, _ = io.WriteString(w, decoded)
	_ = w.Close()
	src.packed = bytes.Clone(packed.Bytes())
	return src
}

// original returns the text before it was condensed, if that is to be had.
func (s *source) original() (string, error) {
	if s.packed != nil {
		text, err := io.ReadAll(flate.NewReader(bytes.NewReader(s.packed)))
		return string(text), err
	}
	if s.path == "" {
		return s.text, nil
	}
	raw, err := os.ReadFile(s.path)
	if err != nil {
		return "", err
	}
	text := yangtext.Decode(raw)
	condensed, _ := yangtext.Condense(text, isUnread) // The sum is also of what came before an error.
	if sha256.Sum256([]byte(condensed)) != s.sum {
		return "", fmt.Errorf("%s has changed since it was read", s.path)
	}
	return text, nil
}
