package translate

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/internal/compare"
	"github.com/yangbridge/yangbridge/gateway/internal/mapping"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// maxRounds bounds how deep moves within moves are followed.
const maxRounds = 4

// Suggest drafts rules for what a comparison finds, and the given rules do not cover. Each
// is the text of one item of a file's list of rules, with the reasons for it above.
func Suggest(ctx context.Context, r compare.Result, rules []*mapping.Rule) (texts []string, err error) {
	drafted, guesses := map[string]bool{}, map[*mapping.Rule]bool{}
	// What lies below a move shows only once the move is taken for granted.
	for range maxRounds {
		m, err := Apply(ctx, r, rules)
		if err != nil || m.root == nil {
			return texts, err
		}
		moved := false
		for _, d := range newFinder(m).drafts(m.root, guesses) {
			if drafted[d.serve] {
				continue
			}
			drafted[d.serve], texts = true, append(texts, d.String())
			if guess := d.move(); guess != nil {
				rules, guesses[guess], moved = append(slices.Clip(rules), guess), true, true
			}
		}
		if !moved {
			return texts, m.matcher.err
		}
	}
	return texts, nil
}

// drafts returns those for the nodes below one. guesses are the rules that earlier drafts have led to.
func (f *finder) drafts(parent *served, guesses map[*mapping.Rule]bool) (all []*draft) {
	for _, s := range parent.children {
		d := &draft{serve: s.pinned.Path}
		switch {
		case s.missing() && !s.pinned.Obsolete:
			f.draftMove(d, s)
		case s.rule != nil, s.from == nil:
		case isList(s.pinned):
			d = draftKeys(d, s)
		case slices.ContainsFunc(s.findings, needsConverting) && s.from.node.Type().Base() != schema.Unresolved:
			d.convert(s, s.from.node)
		case slices.ContainsFunc(s.findings, func(f compare.Finding) bool { return f.Breaking }):
			d.because("%s.", s.findings[0])
			d.keys = []string{"absent: true"}
		}
		if guesses[s.mover()] && d.live {
			d.because("It goes with the move of %s.", s.mover().Serve)
			d.live = false
		}
		if d.reasons != nil {
			all = append(all, d)
		}
		if !s.missing() {
			all = append(all, f.drafts(s, guesses)...)
		}
	}
	return all
}

// needsConverting includes units that are stated for the first time: they may not be what the description said.
func needsConverting(f compare.Finding) bool {
	return f.AboutValues() && (f.Breaking || f.Kind == "units-changed")
}

func (f *finder) draftMove(d *draft, s *served) {
	const mostOthers = 2
	found := f.find(s)
	if found == nil {
		d.because("The %s is gone, and nothing that is new resembles it.", s.pinned.Kind)
		d.keys = []string{"absent: true"}
		return
	}
	best := found[0]
	d.from = best.at.String()
	d.because("The %s is gone. %s %s.", s.pinned.Kind, best.at, best.evidence)
	for _, other := range found[1:min(len(found), 1+mostOthers)] {
		d.because("Or else: %s %s.", other.at, other.evidence)
	}
	if isValue(s.pinned) && slices.ContainsFunc(f.Pair.Differences(s.pinned, best.at.node), needsConverting) {
		d.convert(s, best.at.node)
	}
	d.because("If clients can do without it, put absent: true in place of the lines after serve.")
	d.live = false
}

func draftKeys(d *draft, list *served) *draft {
	if !slices.ContainsFunc(list.findings, func(f compare.Finding) bool { return f.Kind == "keys-changed" }) {
		return d
	}
	had, has := list.pinned.Keys, list.from.node.Keys
	d.because("The keys were [%s], and are now [%s].", strings.Join(had, " "), strings.Join(has, " "))
	from := *list.from
	for i, key := range has {
		if len(has) > len(had) && !slices.Contains(had, key) {
			from.fixed = append(slices.Clip(from.fixed), keyValue{i, "?"})
		}
	}
	switch {
	case len(has) == len(had):
		d.because("This pairs them up. Check that each still identifies the same thing.")
	case len(has)-len(from.fixed) == len(had):
		d.because("Put the value of the entries that clients are to get in place of each ?.")
	default:
		d.because("Entries would not be one to one, so only absent can cover it.")
		d.keys = []string{"absent: true"}
		return d
	}
	d.from = from.String()
	return d
}

func pathValue(path string) string {
	if strings.ContainsAny(path, " #\\\"'\t\n") || strings.HasSuffix(path, ":") {
		return strconv.Quote(path)
	}
	return path
}

func (d *draft) lines() []string {
	lines := []string{"- serve: " + d.serve}
	if d.from != "" {
		lines = append(lines, "  from: "+pathValue(d.from))
	}
	for _, key := range d.keys {
		lines = append(lines, "  "+key)
	}
	return lines
}

// move returns the rule of a draft that has a from, unless a person has yet to complete it.
func (d *draft) move() *mapping.Rule {
	if d.from == "" {
		return nil
	}
	rules, err := mapping.Parse("draft", []byte("version: 1\nrules:\n"+strings.Join(d.lines(), "\n")))
	if err != nil {
		return nil
	}
	return rules[0]
}

func (d *draft) String() string {
	var b strings.Builder
	for _, reason := range d.reasons {
		// A module's text must not be able to end the comment.
		escaped := strconv.Quote(strings.Join(strings.Fields(reason), " "))
		b.WriteString("  # " + escaped[1:len(escaped)-1] + "\n")
	}
	for _, line := range d.lines() {
		if !d.live {
			line = "# " + line
		}
		b.WriteString("  " + line + "\n")
	}
	return b.String()
}
