package judge

import (
	"fmt"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/internal/compare"
	"github.com/yangbridge/yangbridge/gateway/internal/translate"
	"github.com/yangbridge/yangbridge/gateway/pin"
)

// matches has what the rules make of each ~ pin's comparison, and under theLock of the lock's.
type matches map[pin.Pin]*translate.Match

var theLock pin.Pin

// uncovered is the refusal of a pin or the lock for findings that no rule covers.
type uncovered struct {
	error
	findings []compare.Finding
	// narrowed says that rules have covered other findings.
	narrowed bool
}

func (u uncovered) Unwrap() error { return u.error }

// summarize names the first few findings that are breaking, or that are not.
func summarize(findings []compare.Finding, breaking bool) string {
	var lines []string
	for _, finding := range findings {
		if finding.Breaking == breaking {
			lines = append(lines, finding.String())
		}
	}
	return firstFew(lines)
}

func firstFew(lines []string) string {
	const most = 3
	if len(lines) > most {
		lines = append(lines[:most:most], fmt.Sprintf("and %d more", len(lines)-most))
	}
	return strings.Join(lines, "; ")
}

// advice ends the message of a refusal that a rule could lift.
func (b *Binding) advice() string {
	path := "'" + strings.ReplaceAll(b.Item.Query.Path.String(), "'", `'\''`) + "'"
	return "; to go on serving the pinned schema, draft mappings with: yangbridge diff --suggest OLD_DIR NEW_DIR --path " + path
}

// settle takes the findings of a pin's comparison, or of the lock's. refuse words what is broken.
func (b *Binding) settle(m *translate.Match, refuse func(breaks string) error) error {
	b.findings = append(b.findings, m.Findings...)
	if !slices.ContainsFunc(m.Findings, func(f compare.Finding) bool { return f.Breaking }) {
		return nil
	}
	breaks := summarize(m.Findings, true)
	if len(m.Mismatches) > 0 {
		breaks += "; " + firstFew(m.Mismatches)
	}
	return uncovered{refuse(breaks + b.advice()), m.Findings, len(m.Applied) > 0}
}
