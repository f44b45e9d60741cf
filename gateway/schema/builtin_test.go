package schema

import (
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/yangbridge/yangbridge/internal/need"
)

func TestYanglintAcceptsTheBuiltinModules(t *testing.T) {
	files, err := filepath.Glob("builtin/*.yang")
	if err != nil || len(files) < 2 {
		t.Fatal(files, err)
	}
	for _, file := range files {
		output, err := exec.CommandContext(t.Context(), need.Program(t, "yanglint"), "-p", "builtin", file).CombinedOutput()
		if err != nil || len(output) > 0 {
			t.Errorf("%s: %v\n%s", file, err, output)
		}
	}
}
