package session

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/adapters/netconf/internal/framing"
)

// Quirk is a fault of a server that has to be met before it shows.
type Quirk string

// The quirks, by their names in the configuration.
const (
	HelloWithoutDeclaration Quirk = "hello-without-declaration"
	Base10                  Quirk = "base-1.0"
	PauseAfterHello         Quirk = "pause-after-hello"
)

var errClosed = errors.New("the device closed the session")

// remedy pairs a quirk with what it looks like: a session that ends before the
// device has answered anything.
type remedy struct {
	quirk Quirk
	// needsChunks rules the quirk out where the session has the old framing.
	needsChunks bool
	symptoms    []error
}

var remedies = []remedy{
	{HelloWithoutDeclaration, false, []error{errClosed}},
	{PauseAfterHello, false, []error{ErrSilent}},
	{Base10, true, []error{errClosed, ErrSilent, framing.ErrInvalid}},
}

// ParseQuirks checks names.
func ParseQuirks(names []string) (quirks []Quirk, err error) {
	var known []string
	for _, r := range remedies {
		known = append(known, string(r.quirk))
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return nil, fmt.Errorf("%q is none of %s", name, strings.Join(known, ", "))
		}
		quirks = append(quirks, Quirk(name))
	}
	return quirks, nil
}

func (s *Session) has(q Quirk) bool { return slices.Contains(s.options.Quirks, q) }

// withRemedies names the quirks that could explain why a session ended early.
func (s *Session) withRemedies(cause error, chunked bool) error {
	var likely []string
	for _, r := range remedies {
		fits := slices.ContainsFunc(r.symptoms, func(symptom error) bool { return errors.Is(cause, symptom) })
		if fits && !s.has(r.quirk) && (chunked || !r.needsChunks) {
			likely = append(likely, string(r.quirk))
		}
	}
	if len(likely) == 0 {
		return cause
	}
	return fmt.Errorf("%w; if it always does that, try quirks: [%s]", cause, strings.Join(likely, ", "))
}
