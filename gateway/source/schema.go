package source

import "github.com/yangbridge/yangbridge/gateway/schema"

// Schema is a device's modules and the evidence for their revisions. It is
// not changed once it has been handed on.
type Schema struct {
	// Set types the data.
	Set       *schema.Set
	ContentID string
	// Listed says that the device itself listed the modules of Set. Files on
	// disk type data, but prove no revision.
	Listed bool
	// Announced holds what notifications said, by module name. Only Name,
	// Revision and Version are used.
	Announced map[string]schema.Module
	// Doubt, if set, says why the device may have another schema by now. The
	// data that follows is held back from pinned clients until a Schema without
	// Doubt comes. If that is the same as before the doubt, it releases all the
	// data. Another vouches only for what followed the last Schema with Doubt,
	// within one call of Subscribe.
	Doubt error
}

// Evidence returns what the device has said about a module.
func (s *Schema) Evidence(module string) (m schema.Module, ok bool) {
	if s.Listed {
		m, ok = s.Set.Module(module)
	}
	said, announced := s.Announced[module]
	switch {
	case !announced || said.Revision == "" && !ok:
		return m, ok
	case ok && (said.Revision == m.Revision || said.Revision == ""):
		if m.Version == "" {
			m.Version = said.Version
		}
		return m, true
	default:
		return said, true
	}
}
