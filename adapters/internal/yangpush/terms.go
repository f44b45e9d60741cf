package yangpush

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// readTerms reads a state change. It searches below the top, since some
// publishers wrap members in the names of choices and cases.
func (r *Reader) readTerms(ctx context.Context, e *xmlscan.Element) error {
	m := &r.message
	if m.Kind.IsEvent() {
		if m.Kind == LibraryChanged {
			m.ContentID = e.Child("content-id", "module-set-id").Value()
		}
		return nil
	}
	if err := m.set(roleID, []byte(e.Child("id", "subscription-id").Value())); err != nil {
		return err
	}
	m.Reason = e.Child("reason", "error-id").Identity()
	m.Datastore = e.Child("datastore").Identity()
	m.Stream = e.Child("stream").Value()
	m.Filter = r.readFilter(ctx, e.Find("datastore-xpath-filter", "stream-xpath-filter"))
	if onChange := e.Find("on-change"); onChange != nil {
		m.Trigger, m.NoSync = source.OnChange, onChange.Child("sync-on-start").Value() == "false"
	} else if period, err := strconv.ParseUint(e.Find("periodic").Child("period").Value(), 10, 32); err == nil {
		m.Trigger, m.Period = source.Periodic, time.Duration(period)*Centisecond
	}
	// One draft's example has the content-id inside the list.
	m.ContentID = e.Find("yang-library-content-id").Value()
	m.Modules = announcedModules(e, m.Filter)
	return nil
}

func announcedModules(e *xmlscan.Element, filter []source.Path) (modules []schema.Module) {
	add := func(name string, entry *xmlscan.Element) {
		m := schema.Module{Name: name, Revision: entry.Child("revision").Value(), Version: entry.Child("version", "revision-label").Value()}
		if m.Name != "" && (m.Revision != "" || m.Version != "") {
			modules = append(modules, m)
		}
	}
	var search func(*xmlscan.Element)
	search = func(e *xmlscan.Element) {
		for _, child := range e.Children {
			if child.Name == "module-version" {
				add(child.Child("name", "module-name").Value(), child)
			} else if !strings.HasSuffix(child.Name, "subtree-filter") {
				search(child)
			}
		}
	}
	search(e)
	// The first drafts have bare leaves, which speak of the filter's module.
	if len(modules) == 0 {
		add(onlyModule(filter), e)
	}
	return modules
}

// onlyModule returns the module in which all the paths start, if there is one.
func onlyModule(filter []source.Path) (module string) {
	for i, path := range filter {
		if len(path) == 0 || i > 0 && path[0].Module != module {
			return ""
		}
		module = path[0].Module
	}
	return module
}

// readFilter is ParseFilter with the keys that the schema has, in canonical text.
func (r *Reader) readFilter(ctx context.Context, xpath *xmlscan.Element) (paths []source.Path) {
	seen := map[string]bool{}
	for _, path := range ParseFilter(r.set, xpath) {
		path = r.Data.CanonicalKeys(ctx, path, xpath)
		if !seen[path.String()] {
			paths = append(paths, path)
		}
		seen[path.String()] = true
	}
	return paths
}
