// Package yamlspace finds false spaces in YAML, which takes only the plain space for one. The
// others look the same in an editor, and come along when text is pasted from a web page.
package yamlspace

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"
)

var (
	tabbed = regexp.MustCompile(`^ *(- +)*\t`)
	// quotedOrComment is the text of a line in which any space may stand.
	quotedOrComment = regexp.MustCompile(`"[^"]*"|'[^']*'|(^|\s)#.*`)
)

func isFalseSpace(r rune) bool {
	return r > unicode.MaxASCII && unicode.IsSpace(r) || r == '\u200b' || r == '\u2060'
}

func falseSpaceError(line int, r rune) error {
	what := "a no-break space"
	if r != '\u00a0' && r != '\u202f' && r != '\u2007' {
		what = "an invisible character"
	}
	return fmt.Errorf("line %d: there is %s (%U), as comes with text from a web page: type a plain space instead", line, what, r)
}

// Explain returns an error for the first line with a tab or a false space
// where YAML wants spaces, or nil. The parser's own error does not say that, and
// often names another line.
func Explain(text []byte) error {
	for i, line := range bytes.Split(text, []byte("\n")) {
		bare := quotedOrComment.ReplaceAll(line, []byte(`""`))
		if at := bytes.IndexFunc(bare, isFalseSpace); at >= 0 {
			return falseSpaceError(i+1, bytes.Runes(bare[at:])[0])
		}
		if tabbed.Match(line) {
			return fmt.Errorf("line %d: there is a tab in the indentation: indent with plain spaces", i+1)
		}
	}
	return nil
}

// Check refuses unquoted text in which a false space has swallowed YAML's
// punctuation, or stands at either end. A password may be as odd as it likes.
func Check(n *yaml.Node) error {
	if n.Kind == yaml.ScalarNode && n.Style == 0 {
		runes := []rune(n.Value)
		for i, r := range runes {
			if isFalseSpace(r) && (i == 0 || i == len(runes)-1 || runes[i-1] == ':' || runes[i-1] == ' ' || runes[i+1] == '#' || i == 1 && runes[0] == '-') {
				return falseSpaceError(n.Line, r)
			}
		}
	}
	for i, child := range n.Content {
		isValue := n.Kind == yaml.MappingNode && i%2 == 1
		if isValue && (n.Content[i-1].Value == "password" || strings.HasSuffix(n.Content[i-1].Value, "passphrase")) {
			continue
		}
		if err := Check(child); err != nil {
			return err
		}
	}
	return nil
}
