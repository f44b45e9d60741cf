package history

import (
	"encoding/json"
	"flag"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
)

var signs = flag.Bool("signs", false, "switch off each sign of the evidence gate in turn, and expect a history to fail")

const evidenceDir = "../../adapters/internal/evidence"

var (
	doubtMethod = regexp.MustCompile(`(?m)^func \(g \*Gate\) Doubt\(sign Sign.*\{$`)
	leakReport  = regexp.MustCompile(`^(\d+)(?s:.*?): (leak: .*)`)
)

// TestEachSignIsNeeded shows that the histories can tell a gate that overlooks a
// sign from one that does not. It builds the gateway once for each sign.
func TestEachSignIsNeeded(t *testing.T) {
	if !*signs {
		t.Skip("it runs only with -signs")
	}
	for _, sign := range signNames(t) {
		t.Run(sign, func(t *testing.T) {
			// Whether a leak shows can depend on the order of goroutines, so one run may miss it.
			histories := exec.CommandContext(t.Context(), "go", "test", "-overlay", overlayWithout(t, sign), "-vet=off", "-count=3", "-run", "^TestHistories$", ".")
			output, err := histories.CombinedOutput()
			var leaks [][]string
			for report := range strings.SplitSeq(string(output), "--- FAIL: TestHistories/") {
				if leak := leakReport.FindStringSubmatch(report); leak != nil {
					leaks = append(leaks, leak)
				}
			}
			if len(leaks) == 0 {
				t.Fatalf("no history shows a leak; go test ended with %v:\n%.2000s", err, output)
			}
			t.Logf("%d histories show a leak, such as %s: %s", len(leaks), leaks[0][1], leaks[0][2])
		})
	}
}

// signNames returns the constants of type Sign.
func signNames(t *testing.T) (names []string) {
	file, err := parser.ParseFile(token.NewFileSet(), filepath.Join(evidenceDir, "sign.go"), nil, 0)
	Must(t, err)
	for _, declaration := range file.Decls {
		group, ok := declaration.(*ast.GenDecl)
		if !ok || group.Tok != token.CONST || fmt.Sprint(group.Specs[0].(*ast.ValueSpec).Type) != "Sign" {
			continue
		}
		for _, spec := range group.Specs {
			names = append(names, spec.(*ast.ValueSpec).Names[0].Name)
		}
	}
	if len(names) == 0 {
		t.Fatal("sign.go has no constants of type Sign")
	}
	return names
}

// overlayWithout returns a file for go build -overlay, with a Gate.Doubt that ignores a sign.
func overlayWithout(t *testing.T, sign string) string {
	gate, err := filepath.Abs(filepath.Join(evidenceDir, "gate.go"))
	Must(t, err)
	text, err := os.ReadFile(gate)
	Must(t, err)
	if !doubtMethod.Match(text) {
		t.Fatalf("%s has no line like %s", gate, doubtMethod)
	}
	dir := t.TempDir()
	changed, overlay := filepath.Join(dir, "gate.go"), filepath.Join(dir, "overlay.json")
	Must(t, os.WriteFile(changed, doubtMethod.ReplaceAll(text, []byte("$0\nif sign == "+sign+" { return }")), 0o600))
	description, err := json.Marshal(map[string]map[string]string{"Replace": {gate: changed}})
	Must(t, err)
	Must(t, os.WriteFile(overlay, description, 0o600))
	return overlay
}
