// Package style checks rules of the project's code that no linter has.
package style
