// Package history tests the whole gateway against seeded histories of edits,
// upgrades, faults and clients, in every mode, in memory and on a fake clock.
//
// Each history is checked for three things: that no pinned client gets a value
// of a refused schema which reached the gateway after a sign of the change, that
// clients converge once the faults stop, and that every loss is counted. In those
// with mappings, a translated client must cross every release in its own schema.
//
//	go test ./test/history                                         # a few hundred
//	go test ./test/history -run Histories -histories 10000
//	go test ./test/history -run Histories -seed 42 -count 20 -v    # one, with its traffic and log
//	go test ./test/history -run EachSign -signs                    # without each sign, some must fail
//
// A seed fixes the steps and their times, but not the order of goroutines nor the
// gateway's own jitter, so a failure may take a few runs to come again.
// A change to the generator gives each seed another history, also those in keptSeeds.
package history
