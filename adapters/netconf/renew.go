package netconf

import (
	"context"

	"github.com/yangbridge/yangbridge/adapters/internal/evidence"
	"github.com/yangbridge/yangbridge/internal/backoff"
)

// keepRenewing asks again for refused modules until ctx ends. What comes reaches
// the subscriptions as any other schema does, by a read of the evidence gate.
func (l *link) keepRenewing(ctx context.Context) {
	for backoff.Pause(ctx, l.device.config.RecheckInterval, nil) {
		if l.reader.Renew(ctx, l.catalog.Load()) {
			l.monitor.Logger().Info("the device has supplied a module that it had refused")
			l.gate.Doubt(evidence.Timer, l.gate.Stamp())
		}
	}
}
