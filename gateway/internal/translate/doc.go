// Package translate serves a pinned schema from a device that has another, by the rules of mappings files.
//
// Apply decides which rules fit one comparison, and what they leave broken. Its Match
// compiles to a Plan for one path. A Translator follows a Plan: it turns changes of
// the device's last values into those that a device of the pinned schema would have had.
//
// Nothing here starts a goroutine. Only a Translator has state.
//
//	deciding     served, locate, keys, assign, match
//	compiling    route, request, plan
//	translating  entries, translator, deletes
//	drafting     candidates, draftvalue, draft
package translate
