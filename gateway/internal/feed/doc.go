// Package feed moves the data of one target to its clients. Package judge makes
// the decisions about pins.
//
// A Hub has one feed for each distinct device subscription, which keeps last
// values. A feed has one view for each distinct thing that clients ask of it,
// which selects its part and encodes it once. A view has one member for each client.
//
// Each file uses only those before it:
//
//	shared    info, ticker, monitor, target, staleness, upstream, asking
//	a member  lag, step, snapshot, member, hold
//	a view    view, crossing, delivery, catchup, withhold, deliver, leave, sync, interval, join
//	a feed    feed, rebind, sink, run, repin
//	the Hub   hub, sharing, path
//
// Where a part must reach its owner, as when the last member leaves, the owner
// gives it a function.
//
// What the device is asked is decided only in deviceRequest. The last values are
// always in the device's schema. Changes are translated, where the binding has a
// plan, and become responses in three places: once for a view in view.deliver, and
// for one client, with no lock held, in stepReader.finish and Snapshot.Each.
//
// Locks nest in this order: feed.judging or upstream.clients, upstream.mu, then
// Hub.mu, monitor.mu or an outbox.
package feed
