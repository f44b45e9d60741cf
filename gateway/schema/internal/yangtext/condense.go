package yangtext

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
)

// maxDepth protects the parser, which recurses once for each level of braces.
const maxDepth = 500

// Condense returns text without comments, indentation and the statements that
// drop selects. It is given the keywords from the outermost statement down to
// the one in question. Lines keep their numbers, and unknown escapes, which
// YANG 1.0 allowed, are rewritten to mean themselves.
//
// On a syntax error it returns what it had read until then.
func Condense(text string, drop func(keywords []string) bool) (string, error) {
	c := condenser{text: text, drop: drop, out: make([]byte, 0, len(text)/3)}
	for c.pos < len(text) {
		if err := c.step(); err != nil {
			return string(c.out), fmt.Errorf("line %d: %w", 1+strings.Count(text[:c.pos], "\n"), err)
		}
	}
	if len(c.open) > 0 {
		return string(c.out), errors.New("the text ends inside a statement")
	}
	return string(c.out), nil
}

type condenser struct {
	text string
	pos  int
	out  []byte
	drop func([]string) bool

	open     []string // keywords of the unfinished statements
	tokens   int      // read so far of the innermost one, before its ';' or '{'
	dropping int      // len(open) at the statement being dropped, or 0
}

func (c *condenser) step() error {
	rest := c.text[c.pos:]
	switch first := rest[0]; {
	case first == ' ' || first == '\t' || first == '\r':
		n := 1
		for n < len(rest) && rest[n] == ' ' {
			n++
		}
		c.pos += n
	case first == '\n':
		c.out = append(c.out, '\n')
		c.pos++
	case first == ';' || first == '{' || first == '}':
		return c.punctuation(first)
	case first == '"' || first == '\'':
		return c.quoted(rest)
	case strings.HasPrefix(rest, "//"):
		line, _, _ := strings.Cut(rest, "\n")
		c.pos += len(line)
	case strings.HasPrefix(rest, "/*"):
		end := strings.Index(rest[2:], "*/")
		if end < 0 {
			return errors.New("unterminated comment")
		}
		c.skip(rest[:end+4])
	default:
		return c.word(rest)
	}
	return nil
}

func (c *condenser) skip(s string) {
	for range strings.Count(s, "\n") {
		c.out = append(c.out, '\n')
	}
	c.pos += len(s)
}

func (c *condenser) punctuation(mark byte) error {
	if len(c.open) == 0 || (mark == '}') != (c.tokens == 0) {
		return fmt.Errorf("unexpected %q", mark)
	}
	if c.dropping == 0 {
		c.out = append(c.out, mark)
	}
	if mark != '{' {
		if c.dropping == len(c.open) {
			c.dropping = 0
		}
		c.open = c.open[:len(c.open)-1]
	}
	c.tokens = 0
	c.pos++
	return nil
}

var endsWord = [256]bool{' ': true, '\t': true, '\r': true, '\n': true, ';': true, '{': true, '}': true, '"': true, '\'': true}

func (c *condenser) word(rest string) error {
	n := 1
	for n < len(rest) && !endsWord[rest[n]] {
		n++
	}
	word := rest[:n]
	switch {
	case c.tokens == 0:
		c.open = append(c.open, word)
		if len(c.open) > maxDepth {
			return errors.New("statements are nested too deeply")
		}
		if c.dropping == 0 && c.drop(c.open) {
			c.dropping = len(c.open)
		}
	case c.tokens > 1 && word != "+":
		// Otherwise a dropped statement that lacks its ';' would take the next one with it.
		return fmt.Errorf("expected ';' or '{' before %.40q", word)
	case c.dropping == 0:
		c.out = append(c.out, ' ')
	}
	if c.dropping == 0 {
		c.out = append(c.out, word...)
	}
	c.tokens++
	c.pos += n
	return nil
}

func (c *condenser) quoted(rest string) error {
	if c.tokens == 0 {
		return errors.New("expected a keyword, found a string")
	}
	c.tokens++
	s, ok := cutQuoted(rest)
	switch {
	case !ok:
		return errors.New("unterminated string")
	case c.dropping != 0:
		c.skip(s)
		return nil
	case s[0] == '\'':
		c.out = append(c.out, s...)
	default:
		if strings.Contains(s, "\n") {
			c.restoreColumn()
		}
		c.out = appendRepaired(c.out, s)
	}
	c.pos += len(s)
	return nil
}

// restoreColumn pads the output, because the column of an opening quote
// decides how much indentation the string's later lines lose.
func (c *condenser) restoreColumn() {
	want := width(c.text[strings.LastIndexByte(c.text[:c.pos], '\n')+1 : c.pos])
	for have := width(string(c.out[bytes.LastIndexByte(c.out, '\n')+1:])); have < want; have++ {
		c.out = append(c.out, ' ')
	}
}

func width(line string) (columns int) {
	for _, r := range line {
		if r == '\t' {
			columns |= 7
		}
		columns++
	}
	return columns
}

// cutQuoted returns the string that starts rest, with its quotes.
func cutQuoted(rest string) (string, bool) {
	for end := 0; ; {
		n := strings.IndexByte(rest[end+1:], rest[0])
		if n < 0 {
			return "", false
		}
		end += n + 1
		backslashes := end - len(strings.TrimRight(rest[:end], `\`))
		if rest[0] == '\'' || backslashes%2 == 0 {
			return rest[:end+1], true
		}
	}
}

func appendRepaired(out []byte, s string) []byte {
	for {
		i := strings.IndexByte(s, '\\')
		if i < 0 {
			return append(out, s...)
		}
		out = append(out, s[:i+1]...)
		if strings.IndexByte(`nt"\`, s[i+1]) < 0 {
			out = append(out, '\\')
		}
		out = append(out, s[i+1])
		s = s[i+2:]
	}
}
