// Package xsdregexp compiles the XML Schema regular expressions of YANG's
// pattern statement with Go's regexp package.
package xsdregexp
