package schema

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"
	"weak"

	"github.com/yangbridge/yangbridge/gateway/schema/internal/yangtext"
)

// maxTextSize is far above any real module.
const maxTextSize = 64 << 20

// A source is the text of one module or submodule and a summary of it. The
// text is kept, condensed, so that a file changing on disk cannot change a Set.
type source struct {
	ref
	text string
	sum  [sha256.Size]byte
	err  error // why the text is unusable; only ref is then set

	// The text as it was written is in the file at path, or in packed.
	path   string
	packed []byte
	// builtin marks one of the gateway's own modules.
	builtin bool

	module    string // differs from name in a submodule
	namespace string
	header    Header
	// topmost is the header by the first revision statement, which is not the
	// newest where a date is wrong.
	topmost    Header
	yang11     bool
	imports    map[string]ref // by prefix
	includes   []ref
	features   []string
	identities []*yangtext.Statement
	choices    []string      // top-level ones
	tops       []string      // the names of its top-level nodes, but for those from groupings
	aimsAt     []string      // the modules on the paths of its augments and deviations
	hasNodes   bool          // at the top level
	augments   map[Name]bool // the first steps of its targets
	deviates   map[Name]bool

	mu     sync.Mutex
	parsed weak.Pointer[yangtext.Statement]
}

// versionExtensions are the statements that give a module's semantic version.
var versionExtensions = []Name{
	{"ietf-yang-semver", "version"},
	{"ietf-yang-revisions", "revision-label"},
	{"ietf-yang-revisions", "label"},
	{"ietf-semver", "module-version"},
	{"openconfig-extensions", "openconfig-version"},
	{"cisco-semver", "module-version"},
}

var (
	moduleLine   = regexp.MustCompile(`^\s*(?:sub)?module\s*["']?([\w.-]+)`)
	revisionLine = regexp.MustCompile(`[\s;{}]revision\s*["']?(\d{4}-\d\d-\d\d)`)
)

func newSource(decoded string) *source {
	text, err := yangtext.Condense(decoded, isUnread)
	s := &source{text: text, sum: sha256.Sum256([]byte(text))}
	if err == nil {
		err = s.summarise()
	}
	if err != nil {
		// Knowing which module is broken lets errors say so, rather than call it missing.
		s.err = err
		if m := moduleLine.FindStringSubmatch(text); m != nil {
			s.name = m[1]
		}
		if m := revisionLine.FindStringSubmatch(text); m != nil {
			s.revision = m[1]
		}
		if !strings.HasPrefix(strings.TrimSpace(text), "submodule") {
			s.module = s.name
		}
	}
	return s
}

func isUnread(keywords []string) bool {
	switch keywords[len(keywords)-1] {
	case "description", "reference", "contact", "must", "when", "default", "error-message":
		return true
	}
	return false
}

func isDetail(keywords []string) bool {
	if len(keywords) < 3 {
		return false
	}
	switch keywords[1] {
	case "import", "include", "belongs-to", "revision", "identity":
		return false
	}
	return true
}

func (s *source) summarise() error {
	outline, err := yangtext.Condense(s.text, isDetail)
	if err != nil {
		return err
	}
	root, err := parseModule(outline)
	if err != nil {
		return err
	}
	s.name, s.module = root.Argument, root.Argument
	s.imports, s.augments, s.deviates = map[string]ref{}, map[Name]bool{}, map[Name]bool{}
	var newest *yangtext.Statement
	for _, st := range root.SubStatements() {
		switch st.Keyword {
		case "yang-version":
			s.yang11 = st.Argument == "1.1"
		case "namespace":
			s.namespace = st.Argument
		case "prefix":
			s.header.Prefix = st.Argument
		case "organization":
			s.header.Organization = st.Argument
		case "belongs-to":
			s.module, s.header.Prefix = st.Argument, argument(st, "prefix")
		case "import":
			s.imports[argument(st, "prefix")] = ref{st.Argument, argument(st, "revision-date")}
		case "include":
			s.includes = append(s.includes, ref{st.Argument, argument(st, "revision-date")})
		case "revision":
			if st.Argument > s.revision {
				s.revision, newest = st.Argument, st
			}
		case "feature":
			s.features = append(s.features, st.Argument)
		case "identity":
			s.identities = append(s.identities, st)
		case "choice":
			s.choices = append(s.choices, st.Argument)
		}
		if definesNode(st.Keyword) {
			s.tops = append(s.tops, st.Argument)
		}
		s.hasNodes = s.hasNodes || st.Keyword == "uses" || definesNode(st.Keyword)
	}
	s.header.Revision = s.revision
	s.header.Version = cmp.Or(s.versionIn(newest), s.versionIn(root))
	s.topmost = s.header
	if first := substatement(root, "revision"); first != nil {
		s.topmost.Revision, s.topmost.Version = first.Argument, cmp.Or(s.versionIn(first), s.versionIn(root))
	}
	s.noteTargets(root, "augment", s.augments)
	s.noteTargets(root, "deviation", s.deviates)
	return nil
}

func (s *source) noteTargets(root *yangtext.Statement, keyword string, tops map[Name]bool) {
	for st := range substatements(root, keyword) {
		path := s.schemaPath(st.Argument)
		if len(path) > 0 {
			tops[path[0]] = true
		}
		for _, step := range path {
			s.aimsAt = with(s.aimsAt, step.Module)
		}
	}
}

// targets returns the top-level nodes that the text augments or deviates, sorted.
func (s *source) targets() []Name {
	all := slices.AppendSeq(slices.Collect(maps.Keys(s.augments)), maps.Keys(s.deviates))
	slices.SortFunc(all, compareNames)
	return slices.Compact(all)
}

// headerAs returns the header of a text that was found for r. Revisions are
// written newest first, so the first one stands even if another has a later date.
func (s *source) headerAs(r ref) Header {
	if r.revision != "" && s.topmost.Revision == r.revision {
		return s.topmost
	}
	return s.header
}

func (s *source) versionIn(parent *yangtext.Statement) string {
	if parent == nil {
		return ""
	}
	for _, st := range parent.SubStatements() {
		if slices.Contains(versionExtensions, s.qualify(st.Keyword)) {
			return st.Argument
		}
	}
	return ""
}

// qualify resolves an identifier's prefix. Module is empty if it is unknown.
func (s *source) qualify(identifier string) Name {
	prefix, local, ok := strings.Cut(identifier, ":")
	switch {
	case !ok:
		return Name{s.module, identifier}
	case prefix == s.header.Prefix:
		return Name{s.module, local}
	}
	return Name{s.imports[prefix].name, local}
}

// schemaPath splits the target of an augment, refine or deviation.
func (s *source) schemaPath(target string) []Name {
	var path []Name
	for step := range strings.SplitSeq(target, "/") {
		step = strings.TrimSpace(step)
		if step != "" {
			path = append(path, s.qualify(step))
		}
	}
	return path
}

// statements parses the whole text. Builds that overlap share the result, and
// the collector takes it when the last of them is done.
func (s *source) statements() (*yangtext.Statement, error) {
	if s.err != nil {
		return nil, s.err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if root := s.parsed.Value(); root != nil {
		return root, nil
	}
	root, err := parseModule(s.text)
	s.parsed = weak.Make(root)
	return root, err
}

func parseModule(text string) (*yangtext.Statement, error) {
	all, err := yangtext.Parse(text)
	if err != nil {
		return nil, fmt.Errorf("%.200w", err)
	}
	if len(all) == 0 || all[0].Argument == "" || (all[0].Keyword != "module" && all[0].Keyword != "submodule") {
		return nil, errors.New("the text holds no module")
	}
	return all[0], nil
}
