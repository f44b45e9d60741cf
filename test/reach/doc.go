// Package reach tests the binary with devices that call home, speak TLS, or come from an inventory.
package reach
