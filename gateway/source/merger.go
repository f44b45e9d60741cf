package source

import "context"

// Merger is a Source that can serve several paths with one request to its device.
// Only a Merger gets a Request with Paths. It delivers everything as stream 0.
//
// If it cannot serve them as one, Subscribe returns an error of any Kind but
// Unavailable, whether or not the request is Resumed. The gateway then asks for
// fewer paths at a time, or for each alone if the error is a
// [context.DeadlineExceeded]. After Exhausted it may first try again without the
// subscriptions that the request was to replace.
type Merger interface {
	Source
	// Merger returns its receiver. A type that embeds a Merger inherits this method,
	// and so gets no merged requests until it has one of its own.
	Merger() Source
	// Group names the way in which a request for one path would be served. Requests
	// are merged only if they have the same group, datastore, trigger, period and
	// pins. The group "" is merged with nothing. Group should not ask the device.
	Group(ctx context.Context, req Request) string
}

// RequestCounter is a Monitor that counts what the device is sent. The gateway's is one.
type RequestCounter interface {
	// Requested counts one request, by the name of its operation.
	Requested(operation string)
}
