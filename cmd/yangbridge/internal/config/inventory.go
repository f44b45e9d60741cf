package config

import (
	"errors"
	"net/url"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"
)

// Inventory is one item under inventory. It has either File or URL.
type Inventory struct {
	File, URL string
	// Template is for the devices that name none.
	Template string
	Refresh  time.Duration
	Headers  map[string]string
	TLS      TLS
}

// inventories also takes one by itself.
func (r reader) inventories(dst *[]Inventory) setter {
	return func(n *node) error {
		items := n.items
		if n.kind != sequence {
			items = []*node{n}
		}
		for _, item := range items {
			if item.kind == empty {
				continue
			}
			i, err := r.inventory(item)
			if err != nil {
				return err
			}
			*dst = append(*dst, i)
		}
		return nil
	}
}

func (r reader) inventory(n *node) (Inventory, error) {
	i := Inventory{Refresh: time.Minute, Headers: map[string]string{}}
	err := section(fields{
		"file": r.path(&i.File), "url": r.url(&i.URL), "refresh": r.duration(&i.Refresh), "headers": r.headers(i.Headers), "tls": r.tls(&i.TLS, "ca"),
		"template": func(value *node) (err error) {
			_, i.Template, _, err = r.enter("template", r.templateNodes, value)
			return err
		},
	})(n)
	switch {
	case err != nil:
		return i, err
	case (i.File == "") == (i.URL == ""):
		return i, n.errorf("an inventory needs either file or url")
	case i.File != "" && (len(i.Headers) > 0 || i.TLS != TLS{}):
		return i, n.errorf("headers and tls are for a url, not a file")
	default:
		return i, nil
	}
}

func (r reader) url(dst *string) setter {
	return r.scalar(func(s string) error {
		*dst = strings.TrimSpace(s)
		if u, err := url.Parse(*dst); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
			return errors.New("this is not a URL like https://netbox.example.net/sd")
		}
		return nil
	})
}

func (r reader) headers(dst map[string]string) setter {
	return entries(func(name string, n *node) error {
		return r.scalar(func(s string) error {
			dst[name] = strings.TrimSpace(s)
			if !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(dst[name]) {
				return errors.New("this is not an HTTP header like `Authorization: Token abc`")
			}
			return nil
		})(n)
	})
}
