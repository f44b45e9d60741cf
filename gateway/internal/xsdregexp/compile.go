package xsdregexp

import (
	"errors"
	"fmt"
	"regexp"
	"regexp/syntax"
	"strings"
)

// classes holds each multi-character escape as the inside of a Go class.
// The upper-case escapes are their complements.
var classes = map[string]string{
	`d`: `\p{Nd}`,
	`s`: ` \t\n\r`,
	`w`: `\p{L}\p{M}\p{N}\p{S}`,
	`i`: `\p{L}_:`,
	`c`: `\p{L}\p{M}\p{Nd}._:\x{B7}\-`,

	`p{IsBasicLatin}`:        `\x00-\x7F`,
	`p{IsLatin-1Supplement}`: `\x{80}-\x{FF}`,
}

// maxSubtractions bounds the recursion on classes such as [a-z-[b-y-[c]]].
const maxSubtractions = 16

// Compile returns an expression that matches whole strings as pattern does.
//
// In XML Schema ^ and $ are ordinary characters. A pattern that starts with ^
// was written for POSIX, as older OpenConfig ones are, and keeps its anchors.
func Compile(pattern string) (*regexp.Regexp, error) {
	anchored := strings.HasPrefix(pattern, "^")
	var out strings.Builder
	for rest := pattern; rest != ""; {
		var piece string
		var err error
		switch c := rest[0]; {
		case c == '[':
			piece, rest, err = class(rest[1:], 0)
		case c == '\\':
			piece, rest, err = escape(rest[1:])
			piece = "[" + piece + "]"
		case c == '.':
			piece, rest = `[^\n\r]`, rest[1:]
		case (c == '^' || c == '$') && !anchored:
			piece, rest = `\`+rest[:1], rest[1:]
		default:
			piece, rest = rest[:1], rest[1:]
		}
		if err != nil {
			return nil, err
		}
		out.WriteString(piece)
	}
	return regexp.Compile(`^(?:` + out.String() + `)$`)
}

// escape translates what follows a backslash into the inside of a Go class.
func escape(s string) (inside, rest string, err error) {
	if s == "" {
		return "", "", errors.New("trailing backslash")
	}
	n := 1
	if s[0] == 'p' || s[0] == 'P' {
		n = strings.IndexByte(s, '}') + 1
		if n == 0 {
			return "", "", errors.New("unterminated character property")
		}
	}
	name := strings.ToLower(s[:1]) + s[1:n]
	inside, known := classes[name]
	switch {
	case known && name == s[:n]:
		return inside, s[n:], nil
	case known:
		inside, err = spellOut("[^" + inside + "]")
		return inside, s[n:], err
	}
	return `\` + s[:n], s[n:], nil
}

// class translates what follows an opening bracket into a Go class.
func class(s string, depth int) (goClass, rest string, err error) {
	var inside strings.Builder
	s, negated := strings.CutPrefix(s, "^")
	whole := func(negated bool) string {
		if negated {
			return "[^" + inside.String() + "]"
		}
		return "[" + inside.String() + "]"
	}
	for s != "" && depth < maxSubtractions {
		var piece string
		switch {
		case s[0] == ']' && inside.Len() > 0:
			return whole(negated), s[1:], nil
		case strings.HasPrefix(s, "-[") && inside.Len() > 0:
			return subtract(whole(!negated), s[2:], depth+1)
		case s[0] == '\\':
			piece, s, err = escape(s[1:])
			if err != nil {
				return "", "", err
			}
		case s[0] == '[' || s[0] == ']':
			piece, s = `\`+s[:1], s[1:]
		default:
			piece, s = s[:1], s[1:]
		}
		inside.WriteString(piece)
	}
	return "", "", errors.New("unterminated character class")
}

// subtract builds A minus B, which Go lacks, as not (not A, or B).
func subtract(notA, s string, depth int) (goClass, rest string, err error) {
	b, s, err := class(s, depth)
	if err != nil {
		return "", "", err
	}
	rest, closed := strings.CutPrefix(s, "]")
	if !closed {
		return "", "", errors.New("a subtraction must end its class")
	}
	left, errA := spellOut(notA)
	right, errB := spellOut(b)
	return "[^" + left + right + "]", rest, errors.Join(errA, errB)
}

// spellOut lists the characters of a Go class as ranges.
func spellOut(goClass string) (string, error) {
	re, err := syntax.Parse(goClass, syntax.Perl)
	if err != nil {
		return "", err
	}
	var out strings.Builder
	switch {
	case re.Op == syntax.OpLiteral && re.Flags&syntax.FoldCase == 0:
		fmt.Fprintf(&out, `\x{%X}`, re.Rune[0])
	case re.Op == syntax.OpLiteral: // how the parser stores [Aa]
		letter := string(re.Rune[0])
		out.WriteString(strings.ToUpper(letter) + strings.ToLower(letter))
	case re.Op == syntax.OpCharClass:
		for i := 0; i < len(re.Rune); i += 2 {
			fmt.Fprintf(&out, `\x{%X}-\x{%X}`, re.Rune[i], re.Rune[i+1])
		}
	default:
		return "", fmt.Errorf("cannot enumerate %s", goClass)
	}
	return out.String(), nil
}
