// Package yangtext reads YANG text: it settles the character encoding, cuts out
// what the caller will not read, which is most of a module, and parses the rest.
package yangtext
