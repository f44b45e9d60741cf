// Package source is the seam between the gateway and the ways to reach a
// device. A Source takes a request and yields one ordered stream of schema,
// state, data and sync events, so data cannot overtake the change that should
// stop it.
package source

import (
	"context"
	"log/slog"
	"time"

	"github.com/yangbridge/yangbridge/gateway/pin"
)

// Source is one device. Its methods are called concurrently.
type Source interface {
	// Run keeps the device connected until ctx ends. The gateway calls it
	// once, and may call the other methods before it has started.
	Run(ctx context.Context, m Monitor)
	// Schema returns the device's present schema for a datastore. If that cannot
	// be read just now, the last one may come with the error, with Doubt set.
	Schema(ctx context.Context, datastore string) (*Schema, error)
	// Subscribe feeds sink, from one goroutine at a time, until ctx ends or
	// the subscription does. Its first event is Schema, and a State follows
	// once the device has accepted. It returns nil after a Once request has
	// synced or the subscription has completed. After an error of Kind
	// Unavailable the gateway calls it again.
	Subscribe(ctx context.Context, req Request, sink Sink) error
}

// Passive is a Source that cannot be asked for data. The gateway subscribes to
// it once, with an empty path, and serves every client from that.
type Passive interface {
	Source
	Passive()
}

// Sink receives the events of one subscription.
type Sink interface {
	// Schema states what the data that follows conforms to. The gateway
	// checks pins before it returns, which may fetch modules, and ends the
	// subscription's context if no client is left.
	Schema(*Schema)
	State(State)
	// Data must not keep the batch, which the Source reuses.
	Data(*Batch)
	// Sync says that a stream has delivered its whole initial state.
	Sync(stream uint32)
}

// Monitor is where a Source reports on its device.
type Monitor interface {
	Logger() *slog.Logger
	// Connection reports that the device is reachable, or why it is not.
	Connection(err error)
	// Dropped counts things that no client will get.
	Dropped(reason string, n int)
	// Irregular counts data that was delivered although it departs from the schema.
	Irregular(reason string, n int)
}

// Trigger is when a subscription delivers.
type Trigger uint8

// The triggers.
const (
	// Preferred leaves the choice between Periodic and OnChange to the Source.
	Preferred Trigger = iota
	Periodic
	OnChange
	// Once delivers the present state and ends.
	Once
)

// Request is what the gateway asks of a Source.
type Request struct {
	// Datastore is a name from ietf-datastores, like "operational".
	Datastore string
	// EventStream, if set, asks for that stream's notifications instead.
	EventStream string
	// Path may select more than clients asked for; the gateway filters.
	Path Path
	// Paths, which only a Merger gets, asks for their union in place of Path. There
	// are at least two, and none lies within another.
	Paths []Path
	// Group goes with Paths, and is what the Merger has said of each.
	Group   string
	Trigger Trigger
	// Period goes with Periodic. Zero is the shortest that the device offers.
	Period time.Duration
	// Pins are for the device to enforce too, if it can. The gateway has
	// checked them, and none is of Kind Compatible.
	Pins []pin.Pin
	// Repins brings changes of Pins while the subscription runs. A Source that
	// hands pins to its device should read it, and set State.TakesPins.
	Repins <-chan Repin
	// Resumed says that an earlier call was accepted. A device that refuses it now
	// is likely to be starting up, so the refusal should be of Kind Unavailable.
	Resumed bool
}

// Repin asks a running subscription to change its pins without a gap.
type Repin struct {
	Pins []pin.Pin
	// Done has room for the result. After an error the old pins stay in force.
	Done chan<- error
}

// Phase is where a device subscription stands.
type Phase uint8

// The phases.
const (
	Active Phase = iota
	// Waiting means that the device is unreachable or silent.
	Waiting
	Suspended
	Terminated
	Completed
)

// State describes one stream of a subscription. Most subscriptions have the
// single stream 0; a Passive source has one for each device subscription.
type State struct {
	Stream uint32
	// Paths is what the stream covers. Nil means all that was requested.
	Paths []Path
	// Mode is how the data is obtained, like "dynamic".
	Mode string
	// Trigger is Periodic or OnChange, or Preferred where it is not known.
	Trigger Trigger
	Period  time.Duration
	Phase   Phase
	Reason  string
	// Lost counts the stream's messages that never arrived whole.
	Lost uint64
	// TakesPins says that the Source reads Request.Repins.
	TakesPins bool
	// Partial says that the device leaves out some of what was asked.
	Partial bool
	// Group, if set, replaces what a Merger has said of the request before it asked the device.
	Group string
}
