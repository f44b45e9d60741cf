package netconf

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/yangbridge/yangbridge/adapters/internal/evidence"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/discovery"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/session"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
	"github.com/yangbridge/yangbridge/internal/backoff"
)

const (
	// fetchRetries is how often get-schema is repeated after an unclear refusal.
	fetchRetries = 4
	// maxUnfetched ends that for a session, since some servers have no other way
	// to say that they lack a module.
	maxUnfetched = 3
)

// fetch is the schema.Fetcher. It belongs to the Device, since Sets outlive links.
func (d *Device) fetch(ctx context.Context, name, revision string) ([]byte, error) {
	l, err := d.current(ctx)
	if err != nil {
		return nil, err
	}
	if slices.Contains(l.quirks.NeverFetch, name) {
		return nil, fmt.Errorf("%w: asking for it can crash this server", schema.ErrNoModule)
	}
	listed := l.catalog.Load()
	reply, err := l.getSchema(ctx, name, revision)
	if refusal, ok := errors.AsType[*session.Error](err); ok && !refusal.Busy() {
		if m, _ := listed.Module(name); refusal.Tag == "invalid-value" && m.Revision == revision {
			// A device that lacks what it has listed may just have been upgraded.
			if err := l.stillLists(ctx, name, revision); err != nil {
				return nil, err
			}
		}
		return nil, fmt.Errorf("%w: %w", schema.ErrNoModule, err)
	} else if err != nil {
		return nil, err
	}
	text := l.moduleText(reply)
	if text == "" {
		return nil, fmt.Errorf("%w: the reply to get-schema holds no text", schema.ErrNoModule)
	}
	return []byte(text), nil
}

var rawText = regexp.MustCompile(`(?s)<(?:[\w.-]+:)?data(?:\s[^>]*)?>\s*([^<\s].*)</(?:[\w.-]+:)?data\s*>`)

// moduleText also takes text that was not escaped, whose descriptions can hold whole XML elements.
func (l *link) moduleText(reply []byte) string {
	whole, err := session.ParseReply(reply)
	if text := whole.Joined("data").Value(); err == nil && text != "" {
		return text
	}
	raw := rawText.FindSubmatch(reply)
	if raw == nil {
		return ""
	}
	l.monitor.Irregular("unescaped-text", 1)
	return string(raw[1])
}

// stillLists fails if a read of the library no longer finds a revision.
func (l *link) stillLists(ctx context.Context, name, revision string) error {
	if _, err := l.gate.Wait(ctx, l.doubtIfCheap(evidence.Request)); err != nil {
		return err
	}
	if m, _ := l.catalog.Load().Module(name); m.Revision != revision {
		return discovery.ErrSchemaChanged
	}
	return nil
}

// getSchema asks again after a refusal that does not say why. RFC 6022 has
// invalid-value for a module that the device lacks.
func (l *link) getSchema(ctx context.Context, name, revision string) ([]byte, error) {
	var retry backoff.Backoff
	c := caller{link: l}
	defer c.close()
	for tries := 0; ; tries++ {
		reply, err := c.call(ctx, rpc.GetSchema(name, revision))
		if late := session.ErrorAtEnd("get-schema", reply); late != nil {
			err = late
		}
		refusal, refused := errors.AsType[*session.Error](err)
		if !refused || refusal.Kind() != source.Unavailable || refusal.Reason == "data-not-unique" || refusal.Tag == "data-missing" {
			return reply, err
		}
		if tries == fetchRetries || l.unfetched.Load() >= maxUnfetched {
			l.unfetched.Add(1)
			return nil, err
		}
		if !retry.Wait(ctx, nil) {
			return nil, ctx.Err()
		}
	}
}
