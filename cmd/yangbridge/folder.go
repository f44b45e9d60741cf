package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// libraryName is the file in a folder that lists its device's modules.
const libraryName = "yang-library.xml"

// folder is a folder of modules, as a vendor publishes it or export writes it.
type folder struct {
	dir string
	// library is a file, or empty for the folder's own if it has one.
	library string

	// These are set by open.
	set         *schema.Set
	omitsYANG11 bool
}

func addImportFlag(cmd *cobra.Command, dirs *[]string) {
	cmd.Flags().StringArrayVar(dirs, "import-dir", nil, "a `DIR` with modules that the folders lack, such as the IETF's; may be repeated")
}

func (f *folder) open(importDirs []string) error {
	spec, err := f.readLibrary()
	if err != nil {
		return err
	}
	spec.Dirs, spec.ImportDirs, f.omitsYANG11 = []string{f.dir}, importDirs, spec.OmitsYANG11
	// A store of its own, since in another folder the same name and revision may have other text.
	f.set, err = schema.NewStore("", nil).Open(spec)
	if err != nil {
		return err
	}
	for _, m := range f.set.Modules() {
		if !m.ImportOnly {
			return nil
		}
	}
	return fmt.Errorf("%s holds no YANG modules", f.dir)
}

func (f *folder) readLibrary() (schema.Spec, error) {
	if f.library == "" {
		own := filepath.Join(f.dir, libraryName)
		if _, err := os.Lstat(own); errors.Is(err, fs.ErrNotExist) {
			return schema.Spec{}, nil
		}
		f.library = own
	}
	text, err := os.ReadFile(f.library)
	if err != nil {
		return schema.Spec{}, fmt.Errorf("library file: %w", err)
	}
	spec, err := netconf.ParseLibrary(text)
	if err != nil {
		return spec, fmt.Errorf("library file %s: %w", f.library, err)
	}
	return spec, nil
}

// warnings say what the library leaves open.
func (f *folder) warnings() []string {
	assumed := 0
	for _, m := range f.set.Modules() {
		if f.set.Assumes(m.Name) {
			assumed++
		}
	}
	if !f.omitsYANG11 || assumed == 0 {
		return nil
	}
	return []string{fmt.Sprintf("%s is a hello, which lists no module of YANG 1.1, so the %d in %s were all taken: the device's YANG library is exact", f.library, assumed, f.dir)}
}
