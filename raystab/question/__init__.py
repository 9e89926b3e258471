"""What a user asks about a graph beyond its best stable set, and the files that go with that.

_question   Forced vertices, a set to start from, and whether the answer is a vertex cover.
_asking     From a user's labels and files to a question, checked.
_answer     From a method's result to the answer: the forced vertices added, and the cover.
_solution   Solution files, written and read.
"""
