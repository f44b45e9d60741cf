// Package schema resolves a device's YANG modules into trees of typed nodes.
//
// A [Store] holds module text for all devices. [Store.Open] turns one device's
// YANG library into a [Set], and [Set.Top] resolves one top-level tree of it,
// reading or fetching only the modules that the tree needs. Resolution is
// lenient: what cannot be resolved is recorded in [Node.Problems], and the rest
// of the tree stays usable.
//
// A module's text is found (fetch.go) and summarised (source.go). Its
// statements become drafts (draft.go), which expand on demand and pick up the
// augments, refines and deviations aimed at them (patch.go). Drafts are then
// frozen into shapes, which the uses of a grouping share (freeze.go), and nodes are
// made from those on first use (unfold.go). Texts that no revision identifies are
// kept (archive.go), so that an earlier Set can be built again (recall.go).
//
// The package describes the shape and types of data; it does not validate.
// It ignores must, when, default, mandatory and element counts, as well as
// schema mount and trees defined by extensions such as yang-data.
package schema
