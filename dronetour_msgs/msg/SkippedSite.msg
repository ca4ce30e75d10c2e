# A site that was given up.

string name
string reason
