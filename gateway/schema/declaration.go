package schema

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/schema/internal/yangtext"
)

// Declaration is where the statement of a node is written. For a node from a
// grouping, that is the module of the grouping.
type Declaration struct {
	// src has the statement. It is module, or a submodule of that.
	src, module *source
	offset      int
}

func (b *builder) declaration(d *draft) Declaration {
	src := d.origin.scope.src
	declared := Declaration{src: src, module: cmp.Or(b.mainOf[src], src), offset: -1}
	if d.stmt != nil {
		declared.offset = d.stmt.Offset
	}
	return declared
}

// Module returns the module that holds the statement, itself or in a submodule.
func (d Declaration) Module() string {
	if d.src == nil {
		return ""
	}
	return d.src.module
}

// Version returns the semantic version of the module, if it states one.
func (d Declaration) Version() string {
	if d.src == nil {
		return ""
	}
	// Where the first revision is misdated, the one of the latest date has an earlier version.
	newest, first := d.module.header.Version, d.module.topmost.Version
	if majorOf(first) > majorOf(newest) {
		return first
	}
	return newest
}

// majorOf returns -1 for what is no version.
func majorOf(version string) int {
	digits, _, _ := strings.Cut(version, ".")
	major, err := strconv.Atoi(digits)
	if err != nil {
		return -1
	}
	return major
}

var semanticVersion = regexp.MustCompile(`^\d+\.\d+\.\d+`)

// VersionAt returns the semantic version that the module's history gives to an
// earlier revision, if it gives one.
func (d Declaration) VersionAt(revision string) string {
	if d.src == nil {
		return ""
	}
	// OpenConfig states these in reference statements, which the kept text lacks.
	text, err := d.module.original()
	if err != nil {
		text = d.module.text
	}
	outline, _ := yangtext.Condense(text, isDetail) // It has been condensed before.
	root, err := parseModule(outline)
	if err != nil {
		return ""
	}
	for st := range substatements(root, "revision") {
		if st.Argument != revision {
			continue
		}
		if version := d.module.versionIn(st); version != "" {
			return version
		}
		return semanticVersion.FindString(argument(st, "reference"))
	}
	return ""
}
