package style

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// hiddenActions returns the statements that do work in the head of an if or a
// switch, where a reader expects only what is tested. The head may declare
// variables, if the test uses one of them.
func hiddenActions(root ast.Node) (found []ast.Stmt) {
	ast.Inspect(root, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.IfStmt:
			if n.Init != nil && !declaresFor(n.Init, n.Cond) {
				found = append(found, n.Init)
			}
		case *ast.SwitchStmt:
			if n.Init != nil && !declaresFor(n.Init, tested(n)...) {
				found = append(found, n.Init)
			}
		}
		return true
	})
	return found
}

func tested(s *ast.SwitchStmt) (tests []ast.Expr) {
	if s.Tag != nil {
		tests = append(tests, s.Tag)
	}
	for _, clause := range s.Body.List {
		tests = append(tests, clause.(*ast.CaseClause).List...)
	}
	return tests
}

func declaresFor(init ast.Stmt, tests ...ast.Expr) bool {
	declaration, ok := init.(*ast.AssignStmt)
	if !ok || declaration.Tok != token.DEFINE {
		return false
	}
	return slices.ContainsFunc(declaration.Lhs, func(variable ast.Expr) bool {
		return slices.ContainsFunc(tests, func(test ast.Expr) bool { return mentions(test, variable.(*ast.Ident).Name) })
	})
}

func mentions(e ast.Expr, name string) bool {
	for n := range ast.Preorder(e) {
		if identifier, ok := n.(*ast.Ident); ok && identifier.Name == name {
			return true
		}
	}
	return false
}

func TestWhatCountsAsHidden(t *testing.T) {
	for statement, want := range map[string]int{
		"if done {}":                           0,
		"if err := work(); err != nil {}":      0,
		"if v, ok := m[k]; ok {}":              0,
		"switch n := count(); { case n > 0: }": 0,
		"switch n := count(); n { case 1: }":   0,
		"if work(); done {}":                   1,
		"if err = work(); err != nil {}":       1,
		"if n++; n > 3 {}":                     1,
		"if n := count(); done { use(n) }":     1,
		"if done {} else if work(); done {}":   1,
		"switch work(); { case done: }":        1,
		"switch n = count(); n { case 1: }":    1,
		"go func() { if c <- 1; done {} }()":   1,
	} {
		e, err := parser.ParseExpr("func() { " + statement + " }")
		if err != nil {
			t.Fatal(err)
		}
		if got := len(hiddenActions(e)); got != want {
			t.Errorf("%s: found %d, want %d", statement, got, want)
		}
	}
}

func TestNoActionHidesInACondition(t *testing.T) {
	const root = "../.."
	files, read := token.NewFileSet(), 0
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && path != root && strings.HasPrefix(entry.Name(), "."):
			return fs.SkipDir
		case filepath.Ext(path) != ".go":
			return nil
		}
		file, err := parser.ParseFile(files, path, nil, parser.ParseComments|parser.SkipObjectResolution)
		if err != nil || ast.IsGenerated(file) {
			return err
		}
		read++
		for _, statement := range hiddenActions(file) {
			t.Errorf("%s: give this statement a line of its own", files.Position(statement.Pos()))
		}
		return nil
	})
	if err != nil || read == 0 {
		t.Fatalf("read %d files: %v", read, err)
	}
}
