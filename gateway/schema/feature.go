package schema

import (
	"fmt"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/schema/internal/yangtext"
)

// maxContested bounds the features of one node whose choices are all tried.
const maxContested = 10

var spaceParentheses = strings.NewReplacer("(", " ( ", ")", " ) ")

// A condition is a well-formed if-feature expression, and the text whose prefixes it uses.
type condition struct {
	src    *source
	tokens []string
}

// conditionsOf returns the if-feature statements of st, which is in src. One that
// makes no sense is reported and counts as true, so that data stays typed.
func conditionsOf(src *source, st *yangtext.Statement, complain func(string)) (conditions []condition) {
	for expression := range substatements(st, "if-feature") {
		c := condition{src, featureTokens(expression.Argument)}
		if _, wellFormed := c.evaluate(func(Name, bool) bool { return true }); wellFormed {
			conditions = append(conditions, c)
		} else {
			complain(fmt.Sprintf("cannot evaluate if-feature %.100q in %s", expression.Argument, src.name))
		}
	}
	return conditions
}

func (c *catalog) enabled(src *source, st *yangtext.Statement, complain func(string)) bool {
	return c.allows(conditionsOf(src, st, complain))
}

// allows reports whether the conditions hold. Where no library gives a module's
// features, it is enough that some choice of them will do.
func (c *catalog) allows(conditions []condition) bool {
	if len(conditions) == 0 {
		return true
	}
	contested := c.contested(conditions)
	for choice := range 1 << len(contested) {
		has := func(feature Name, wanted bool) bool {
			if i := slices.Index(contested, feature); i >= 0 {
				return choice&(1<<i) == 0
			}
			if c.opensFeatures(feature.Module) {
				return wanted
			}
			m, _ := c.module(feature.Module)
			_, listed := slices.BinarySearch(m.Features, feature.Local)
			return listed
		}
		fails := func(one condition) bool {
			value, _ := one.evaluate(has)
			return !value
		}
		if !slices.ContainsFunc(conditions, fails) {
			return true
		}
	}
	return false
}

// contested returns the open features that are wanted both on and off.
func (c *catalog) contested(conditions []condition) (features []Name) {
	first := map[Name]bool{}
	for _, one := range conditions {
		one.evaluate(func(feature Name, wanted bool) bool {
			before, seen := first[feature]
			if !seen {
				first[feature] = wanted
			} else if before != wanted && c.opensFeatures(feature.Module) && len(features) < maxContested && !slices.Contains(features, feature) {
				features = append(features, feature)
			}
			return true
		})
	}
	return features
}

// openConditions spells, without prefixes, those that a Set with variants leaves open.
func (c *catalog) openConditions(conditions []condition) (texts []string) {
	if !c.variants {
		return nil
	}
	for _, one := range conditions {
		open := false
		one.evaluate(func(feature Name, _ bool) bool {
			open = open || c.opensFeatures(feature.Module)
			return true
		})
		words := make([]string, len(one.tokens))
		for i, token := range one.tokens {
			words[i] = one.src.qualify(token).Local
		}
		if open {
			texts = with(texts, strings.Join(words, " "))
		}
	}
	return texts
}

func featureTokens(expression string) []string {
	return strings.Fields(spaceParentheses.Replace(expression))
}

// evaluate asks has about each feature, and tells it which answer would help.
func (c condition) evaluate(has func(feature Name, wanted bool) bool) (value, wellFormed bool) {
	e := featureExpr{src: c.src, tokens: c.tokens, has: has}
	value = e.or(0)
	return value, !e.malformed && len(e.tokens) == 0
}

type featureExpr struct {
	src       *source
	tokens    []string
	has       func(feature Name, wanted bool) bool
	negated   bool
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
		e.negated = !e.negated
		value := e.factor(depth + 1)
		e.negated = !e.negated
		return !value
	case e.accept("("):
		value := e.or(depth + 1)
		e.malformed = !e.accept(")") || e.malformed
		return value
	}
	feature := e.src.qualify(e.tokens[0])
	e.tokens = e.tokens[1:]
	e.malformed = e.malformed || feature.Module == ""
	return e.has(feature, !e.negated)
}
