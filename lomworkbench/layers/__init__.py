"""The operations that slice a part into layers (Laminate, Sheets and Deposit), and the code that they share."""
