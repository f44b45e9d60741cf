package yangpush

import (
	"iter"
	"strings"
)

// maxBrackets bounds how deeply an XPath may nest.
const maxBrackets = 32

// nesting yields the place of each byte of an XPath that is not inside a literal,
// and how many brackets and parentheses enclose it.
func nesting(text string) iter.Seq2[int, int] {
	return func(yield func(at, depth int) bool) {
		depth := 0
		for at := 0; at < len(text); at++ {
			c := text[at]
			if c == ']' || c == ')' {
				depth--
			}
			if !yield(at, depth) {
				return
			}
			switch c {
			case '[', '(':
				depth++
			case '\'', '"':
				length := strings.IndexByte(text[at+1:], c)
				if length < 0 {
					return
				}
				at += length + 1
			}
		}
	}
}

// balanced reports whether every bracket and literal is closed.
func balanced(text string) bool {
	// The space at the end is reached only outside a literal.
	for at, depth := range nesting(text + " ") {
		if depth < 0 || depth > maxBrackets {
			return false
		}
		if at == len(text) {
			return depth == 0
		}
	}
	return false
}

// split cuts an expression at an operator, outside brackets and literals, and trims the operands.
func split(text, operator string) (operands []string) {
	const space = " \t\r\n"
	isWord, start := operator == "or" || operator == "and", 0
	for at, depth := range nesting(text) {
		if depth > 0 || !strings.HasPrefix(text[at:], operator) {
			continue
		}
		end := at + len(operator)
		standsAlone := at > 0 && end < len(text) && strings.ContainsAny(text[at-1:at], space+`'")]`) && strings.ContainsAny(text[end:end+1], space+`'"(`)
		if !isWord || standsAlone {
			operands = append(operands, strings.TrimSpace(text[start:at]))
			start = end
		}
	}
	return append(operands, strings.TrimSpace(text[start:]))
}

// cutParentheses returns what is inside, if one pair encloses all of text.
func cutParentheses(text string) (inner string, ok bool) {
	if !strings.HasPrefix(text, "(") {
		return "", false
	}
	for at, depth := range nesting(text) {
		if at > 0 && depth == 0 {
			return text[1:at], at == len(text)-1
		}
	}
	return "", false
}

// cutPredicates parts a step into its node test and what each pair of brackets
// holds. Anything else that follows a predicate stays in the test.
func cutPredicates(step string) (test string, predicates []string) {
	start := 0
	for at, depth := range nesting(step) {
		switch {
		case depth > 0:
		case step[at] == '[':
			test += step[start:at]
			start = at + 1
		case step[at] == ']':
			predicates = append(predicates, step[start:at])
			start = at + 1
		}
	}
	return strings.TrimSpace(test + step[start:]), predicates
}
