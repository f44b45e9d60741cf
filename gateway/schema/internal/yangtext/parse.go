package yangtext

import (
	"errors"
	"fmt"
	"strings"
)

// Statement is a YANG statement. Its strings are mostly parts of the text, and
// not copies: a vendor's release has a million statements.
type Statement struct {
	Keyword, Argument string
	// Offset is where it begins in the text.
	Offset int

	sub []*Statement
}

// SubStatements returns the statements in its block.
func (s *Statement) SubStatements() []*Statement { return s.sub }

// Parse returns the top-level statements of a text that [Condense] has returned without an error.
func Parse(text string) ([]*Statement, error) {
	p := parser{text: text}
	all, err := p.block()
	if err != nil {
		return nil, fmt.Errorf("line %d: %w", 1+strings.Count(text[:p.pos], "\n"), err)
	}
	return all, nil
}

type parser struct {
	text string
	pos  int
	// pending holds the statements of the blocks that are open.
	pending []*Statement
}

// peek passes over white space. It returns '}' at the end of the text.
func (p *parser) peek() byte {
	for ; p.pos < len(p.text); p.pos++ {
		if c := p.text[p.pos]; c != ' ' && c != '\n' {
			return c
		}
	}
	return '}'
}

func (p *parser) block() ([]*Statement, error) {
	start := len(p.pending)
	for p.peek() != '}' {
		s, err := p.statement()
		if err != nil {
			return nil, err
		}
		p.pending = append(p.pending, s)
	}
	statements := append([]*Statement(nil), p.pending[start:]...)
	p.pending = p.pending[:start]
	return statements, nil
}

func (p *parser) statement() (s *Statement, err error) {
	s = &Statement{Offset: p.pos}
	s.Keyword = p.word()
	if isQuote(p.peek()) {
		s.Argument, err = p.concatenation()
	} else {
		s.Argument = p.word()
	}
	if err != nil {
		return nil, err
	}
	switch p.peek() {
	case ';':
	case '{':
		p.pos++
		s.sub, err = p.block()
	default:
		return nil, fmt.Errorf("expected ';' or '{' after %s %.40q", s.Keyword, s.Argument)
	}
	p.pos = min(p.pos+1, len(p.text))
	return s, err
}

func isQuote(c byte) bool { return c == '"' || c == '\'' }

func (p *parser) word() string {
	start := p.pos
	for p.pos < len(p.text) && !endsWord[p.text[p.pos]] {
		p.pos++
	}
	return p.text[start:p.pos]
}

func (p *parser) concatenation() (string, error) {
	var parts []string
	for isQuote(p.peek()) {
		quoted, ok := cutQuoted(p.text[p.pos:])
		if !ok {
			return "", errors.New("unterminated string")
		}
		part := p.unquote(quoted)
		p.pos += len(quoted)
		if p.peek() != '+' && parts == nil {
			return part, nil
		}
		parts = append(parts, part)
		if p.peek() != '+' {
			return strings.Join(parts, ""), nil
		}
		p.pos++
	}
	return "", errors.New("expected a string after +")
}

var unescape = strings.NewReplacer(`\n`, "\n", `\t`, "\t", `\"`, `"`, `\\`, `\`)

// unquote follows RFC 7950, section 6.1.3, for the string at p.pos.
func (p *parser) unquote(quoted string) string {
	s := quoted[1 : len(quoted)-1]
	if quoted[0] == '\'' {
		return s
	}
	if strings.Contains(s, "\n") {
		s = unindent(s, 1+width(p.text[strings.LastIndexByte(p.text[:p.pos], '\n')+1:p.pos]))
	}
	if strings.Contains(s, `\`) {
		s = unescape.Replace(s)
	}
	return s
}

// unindent drops the white space before each line break, and up to so many columns after it.
func unindent(s string, columns int) string {
	lines := strings.Split(s, "\n")
	for i, line := range lines {
		if i < len(lines)-1 {
			line = strings.TrimRight(line, " \t")
		}
		indent := 0
		for i > 0 && indent < len(line) && (line[indent] == ' ' || line[indent] == '\t') && width(line[:indent+1]) <= columns {
			indent++
		}
		lines[i] = line[indent:]
	}
	return strings.Join(lines, "\n")
}
