"""Other ways to write an event, in which inputs repeat less or the formula is nearer to a straight line.

A form holds on one box, the core, on which the formula is proved to be defined and signs are proved too.
"""

from evidence.ranges.rewriting.forms import Form as Form, Rewriter as Rewriter
