package schema

import (
	"fmt"
	"slices"
	"strings"

	"github.com/openconfig/goyang/pkg/yang"
)

var spaceParentheses = strings.NewReplacer("(", " ( ", ")", " ) ")

// enabled evaluates the if-feature statements of st, which is in src. One that
// makes no sense is reported and counts as true, so that data stays typed.
func (c *catalog) enabled(src *source, st *yang.Statement, complain func(string)) bool {
	for condition := range substatements(st, "if-feature") {
		e := featureExpr{catalog: c, src: src, tokens: strings.Fields(spaceParentheses.Replace(condition.Argument))}
		value := e.or(0)
		if e.malformed || len(e.tokens) > 0 {
			complain(fmt.Sprintf("cannot evaluate if-feature %.100q in %s", condition.Argument, src.name))
		} else if !value {
			return false
		}
	}
	return true
}

type featureExpr struct {
	catalog   *catalog
	src       *source
	tokens    []string
	malformed bool
}

func (e *featureExpr) accept(token string) bool {
	if len(e.tokens) == 0 || e.tokens[0] != token {
		return false
	}
	e.tokens = e.tokens[1:]
	return true
}

func (e *featureExpr) or(depth int) bool {
	value := e.and(depth)
	for e.accept("or") {
		value = e.and(depth) || value
	}
	return value
}

func (e *featureExpr) and(depth int) bool {
	value := e.factor(depth)
	for e.accept("and") {
		value = e.factor(depth) && value
	}
	return value
}

func (e *featureExpr) factor(depth int) bool {
	switch {
	case len(e.tokens) == 0 || depth > maxNesting || e.accept(")"):
		e.malformed = true
		return false
	case e.accept("not"):
		return !e.factor(depth + 1)
	case e.accept("("):
		value := e.or(depth + 1)
		e.malformed = !e.accept(")") || e.malformed
		return value
	}
	feature := e.src.qualify(e.tokens[0])
	e.tokens = e.tokens[1:]
	e.malformed = e.malformed || feature.Module == ""
	m, _ := e.catalog.module(feature.Module)
	_, listed := slices.BinarySearch(m.Features, feature.Local)
	return listed || e.catalog.allFeatures || slices.Contains(m.Features, AllFeatures)
}
