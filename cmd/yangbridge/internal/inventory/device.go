package inventory

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/devices"
)

// maxName is that of a host in the DNS.
const maxName = 253

var hostName = regexp.MustCompile(`^[\w][\w.-]*$`)

// check says why a device cannot be a target.
func (d device) check() error {
	host := devices.Host(d.Address)
	_, notIP := netip.ParseAddr(host)
	usable := len(host) <= maxName && (notIP == nil || hostName.MatchString(host))
	if _, port, err := net.SplitHostPort(d.Address); err == nil {
		number, err := strconv.ParseUint(port, 10, 16)
		usable = usable && err == nil && number > 0
	}
	switch {
	case !usable:
		return fmt.Errorf("%.100q is not a host, with or without a port", d.Address)
	case d.Name == "" || d.Name == "*" || len(d.Name) > maxName || strings.ContainsFunc(d.Name, unicode.IsControl) || strings.ToValidUTF8(d.Name, "") != d.Name:
		return errors.New("a name must be short and printable, and not *")
	default:
		return nil
	}
}
