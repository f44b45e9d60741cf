package notiftest

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/yangbridge/yangbridge/gateway/schema"
)

// Modules returns the schema that some YANG texts make up.
func Modules(t testing.TB, texts ...string) *schema.Set {
	t.Helper()
	dir := t.TempDir()
	for i, text := range texts {
		if err := os.WriteFile(filepath.Join(dir, fmt.Sprint(i, ".yang")), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	set, err := schema.NewStore("", nil).Open(schema.Spec{Dirs: []string{dir}})
	if err != nil {
		t.Fatal(err)
	}
	return set
}
