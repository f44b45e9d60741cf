// Package judge says what a schema means for one path of one request: which
// nodes the path selects, whether its pins and the lock hold, how it is translated, and what has changed.
//
// It starts no goroutine and keeps no state. It may wait for a module's text,
// which a schema.Set fetches when it is first needed.
//
// Each file uses only those before it: errors, binding, uncovered, pins, doubt, change, check,
// translation, judge.
package judge
