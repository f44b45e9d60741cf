// Package plan decides what a device is asked, apart from what clients ask.
//
// A Demand is one path that is wanted, and a call is one call of Source.Subscribe.
// The Planner covers the demands with few calls, and gives each demand the events
// that a call for its path alone would have brought. A pool has the demands of one
// datastore, trigger and period, with their calls. Only calls have goroutines.
//
// A call never changes its paths. Another takes its place, and the old one runs
// until the new one has data.
//
//	cover      the fewest paths that contain some others
//	route      which parts of a batch lie under each path
//	division   the batch for each path
//	demand     what is wanted, and how the events of a call reach it
//	call       the sink of a call
//	choose     which calls to make
//	probation  when demands that were split are merged again
//	split      what follows when a call fails
//	pool       the lock and the timer
//	direct     a call that is not planned
//	repin      new pins for a running call
//	planner    the way in
package plan
