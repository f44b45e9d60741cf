package trace

import (
	"html"
	"regexp"
	"strings"
)

const hidden = "(hidden)"

// secretLeaf matches the start tag and the text of an element whose name suggests a secret.
var secretLeaf = regexp.MustCompile(`(?i)(<[\w.:-]*(?:passw(?:or)?d|passphrase|secret|community|` +
	`(?:private|symmetric|shared|auth|authentication)-key|key-?string)[\w.-]*(?:\s[^<>]*[^<>/])?\s*>)` +
	`\s*(?:<!\[CDATA\[(?s:.*?)\]\]>|[^<\s][^<]*)`)

// secretPatterns match each secret as a whole word, also as XML escapes it. To hide
// it inside other words would give away a password like "admin".
func secretPatterns(secrets []string) (patterns []*regexp.Regexp) {
	for _, secret := range secrets {
		if secret == "" {
			continue
		}
		var spellings strings.Builder
		for _, r := range secret {
			if text := string(r); html.EscapeString(text) != text {
				spellings.WriteString(`(?:&#?\w+;|` + regexp.QuoteMeta(text) + `)`)
			} else {
				spellings.WriteString(regexp.QuoteMeta(text))
			}
		}
		patterns = append(patterns, regexp.MustCompile(`(^|[^\w-])`+spellings.String()+`($|[^\w-])`))
	}
	return patterns
}

func (t *Trace) redact(text []byte) []byte {
	for _, secret := range t.secrets {
		// One pass misses a repeat that shares its separator with the match before.
		for range 2 {
			text = secret.ReplaceAll(text, []byte("${1}"+hidden+"${2}"))
		}
	}
	return secretLeaf.ReplaceAll(text, []byte("${1}"+hidden))
}
