package schema

import (
	"cmp"
	"context"
	"errors"
	"strings"
)

// Module is a module as a device's YANG library lists it.
type Module struct {
	Name, Revision, Version, Namespace string
	// Features are those that the device supports. Deviations and AugmentedBy
	// name the modules that change this one.
	Features, Deviations, AugmentedBy []string
	Submodules                        []Submodule
	// ImportOnly marks a module that lends definitions but has no nodes.
	ImportOnly bool
}

// AllFeatures among a Module's Features stands for each that the module has. It is
// for a device that does not say which it supports.
const AllFeatures = "*"

// Submodule is a submodule as a device's YANG library lists it.
type Submodule struct{ Name, Revision string }

// Header is what a module's text says about itself. Revision is the newest
// one, or the first if the device lists that, and Version is that revision's semantic version, if it has one.
type Header struct{ Revision, Version, Prefix, Organization string }

// Name is an identifier qualified by its module.
type Name struct{ Module, Local string }

func (n Name) qualified() string { return n.Module + ":" + n.Local }

func compareNames(a, b Name) int {
	return cmp.Or(strings.Compare(a.Module, b.Module), strings.Compare(a.Local, b.Local))
}

// ErrNoModule reports that a module's text is not to be had. A [Fetcher] wraps
// it when the device definitely will not supply the module. The Set then does
// without it; see [Set.Renew].
var ErrNoModule = errors.New("module text is not available")

// ErrBadModule reports module text that cannot be parsed or resolved. Unlike
// after a failed fetch, trying again will not help.
var ErrBadModule = errors.New("module text is not usable")

// Fetcher asks a device for the text of a module or submodule. The revision is
// empty when none is known. It must be safe for concurrent use.
//
// A fetch outlives a caller who gives up, so that the device is not asked twice.
// Its context ends after a minute; it should also return when its session closes.
type Fetcher func(ctx context.Context, name, revision string) ([]byte, error)

// Spec says which modules make up a [Set] and where their text is.
type Spec struct {
	// Library is the device's YANG library. If it is nil, every module in Dirs
	// is implemented, as is any in Prefer if Fetch is set. See [Set.Assumes].
	Library []Module
	// Offered are modules whose text the device has, with no word on which
	// revision it implements. They belong to [Set.Unlisted].
	Offered []Module
	// Prefer maps a module to the revision that the device announced. It
	// overrides the library's, and picks among several files in Dirs, of which
	// the newest is otherwise used.
	Prefer map[string]string
	// Dirs are searched recursively for files named *.yang.
	Dirs []string
	// ImportDirs only fill gaps in Dirs. Without a Library, a module from there
	// is import-only unless an implemented one augments or deviates it.
	ImportDirs []string
	// OmitsYANG11 says that Library is from a hello that leaves out the modules
	// of YANG 1.1 (RFC 7950, section 5.6.4). Those in Dirs are then added as if
	// Library were nil.
	OmitsYANG11 bool
	// Fetch may be nil.
	Fetch Fetcher
}

// ref asks for one text. An empty revision means that none is known.
type ref struct{ name, revision string }

func (r ref) String() string {
	if r.revision == "" {
		return r.name
	}
	return r.name + "@" + r.revision
}
